# Equipment stays on air while the sites of a plant go dark for weeks.
# Run it with: mascd simulate config/scenarios/outages.yaml
duration: 240d
pools: 239.192.0.0/20
win-by: confirmation
# A node dials a peer that is off once an hour, which keeps the run short.
timers: { connect-retry: 1h }

domains:
  - name: plant
    children:
      - { name: news, leases: true, demand: [addresses: 256] }
      - { name: truck, leases: true, demand: [addresses: 256] }
      # This site also lists a part of the pool in its leases.ranges.
      - { name: sport, leases: true, demand: [addresses: 256], ranges: 239.192.15.0/24 }
      - { name: annex, leases: true, demand: [addresses: 256] }

faults:
  # The truck is off for longer than its prefix lasts, and the newsroom then wants more.
  - { at: 10d, for: 45d, stop: truck }
  - { at: 20d, upgrade: plant }
  - { at: 45d, reload: news, demand: [addresses: 512] }
  # The parent's virtual machine is paused.
  - { at: 65d, for: 2d, pause: plant }
  - { at: 75d, for: 1h, crash: news, lose-disk: true }
  # A site closes for good.
  - { at: 90d, remove: annex }
  - { at: 92d, forget: annex }
  # Every server is off for three months.
  - { at: 110d, for: 90d, stop: [plant, news, truck, sport] }
