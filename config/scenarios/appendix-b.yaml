# The deployment that RFC 2909 Appendix B sizes: 128 top-level domains and 8,192 children.
duration: 30d
pools: 239.0.0.0/8
mesh: sparse

domains:
  - name: T
    count: 128
    children:
      - name: C
        count: 64
        demand:
          - addresses: 256
