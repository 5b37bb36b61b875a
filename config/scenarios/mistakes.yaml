# Two plants and their studios lease addresses while their operators make mistakes.
# Run it with: mascd simulate config/scenarios/mistakes.yaml
duration: 120d
pools: [239.192.0.0/16, 239.193.0.0/16]

domains:
  - name: east
    children:
      - { name: news, leases: true, demand: [addresses: 256] }
      # A studio that opens later.
      - { name: sport, leases: true, demand: [addresses: 256], starts: 10d }
  - name: west
    leases: true
    demand: [addresses: 256]
    # Its file differs from east's.
    pools: 239.192.0.0/16
    timers: { waiting-period: 1d }

faults:
  # West's file is put right.
  - { at: 8d, reload: west, pools: [239.192.0.0/16, 239.193.0.0/16], timers: { waiting-period: 2d } }
  # A spare machine runs a copy of a config for two days.
  - { at: 20d, copy: news, as: spare }
  - { at: 22d, remove: spare }
  # A clock falls back by decades for three hours.
  - { at: 30d, clock: west, step: -20000d }
  - { at: 30d 3h, clock: west, step: +20000d }
  - { at: 40d, for: 1h, stop: east }
  - { at: 50d, restore: sport, backup: 45d }
  - { at: 60d, renumber: east, id: 65000 }
