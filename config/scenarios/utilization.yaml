# How well space follows demand: 200 children whose applications come and go, for a year.
duration: 1y
pools: 239.0.0.0/8

domains:
  - name: T
    count: 10
    children:
      - name: C
        count: 20
        load: { addresses: 256, lifetime: 30d, every: [1h, 95h] }
