# A scenario to copy and change. Run it with: mascd simulate starter.yaml --svg starter.svg
seed: 1 # the same seed gives the same run
duration: 180d
pools: 239.192.0.0/14 # what the top-level domains share

# The daemon's timers and their defaults, except that hold-time is 0: no keepalives.
timers:
  waiting-period: 48h

domains:
  - name: east
    nodes: 2 # easta and eastb, internal peers
    demand: # as in the daemon's config
      - addresses: 512
    children:
      - name: campus
        count: 4 # campus1 to campus4
        # Applications ask for a block every 2 hours to 2 days, and keep it for 20 days.
        load: { addresses: 64, lifetime: 20d, every: [2h, 2d] }

  - name: west
    children:
      - name: studio
        demand: [addresses: 1024]
        skew: -10m # its clock is behind
      - name: lab
        load: { addresses: 256, lifetime: 10d, every: [12h, 3d], from: 20d, until: 150d }
        policy: { hard-quota: 8192 } # what its parent allows it

# Parents link to their children, and top-level domains to each other, unless you list their links.
links:
  - { between: [east, west], delay: 40ms }
  - between: [studio, lab] # siblings

faults:
  - { at: 20d, for: 12h, crash: easta }
  - { at: 30d, for: 6h, crash: studio, lose-disk: true }
  - { at: 40d, for: 1d, slow: [east, west], delay: 30s }
  - { at: 50d, clock: campus1, step: +2h }
  - { at: 60d, for: 1d, cut: [west, lab] }
  # Longer than the waiting period, so that both sides may win the same space.
  - { at: 70d, for: 8d, partition: west, with-children: true }
