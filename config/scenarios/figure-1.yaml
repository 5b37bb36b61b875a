# Figure 1 of RFC 2909: 12 nodes in 7 domains. A domain's only node has the domain's name,
# so the figure's T1a, T2a and C7a are T1, T2 and C7 here.
duration: 90d
pools: 239.0.0.0/8

domains:
  - { name: T1, demand: [addresses: 256] }
  - { name: T2, demand: [addresses: 256] }
  - { name: P3, nodes: 2, parents: T1, demand: [addresses: 256] }
  - { name: P4, nodes: 2, parents: T2, demand: [addresses: 256] }
  - { name: C5, nodes: 3, parents: [P3, P4], demand: [addresses: 1024] }
  - { name: C6, nodes: 2, parents: P4, demand: [addresses: 512] }
  - { name: C7, parents: P4, demand: [addresses: 256] }

# The nodes within each domain are fully meshed, as in the figure.
links:
  - between: [T1, T2]
  - between: [T1, P3b]
  - between: [T2, P4a]
  - between: [P3a, C5a]
  - between: [P3b, C5b]
  - between: [P4a, C5b]
  - between: [P4a, C6a]
  - between: [P4b, C6a]
  - between: [P4b, C6b]
  - between: [P4b, C7]
  - between: [C6b, C7]
