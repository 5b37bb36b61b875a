# Prometheus alert rules for mascd. The thresholds suit the default timers.
groups:
  - name: mascd
    rules:
      - alert: MascdDown
        expr: up{job="mascd"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "mascd on {{ $labels.instance }} does not answer, so it may not be renewing its prefixes"
      - alert: MascdPeerDown
        expr: mascd_peer_up == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "No session with {{ $labels.role }} {{ $labels.peer }}; see mascctl show peers"
      - alert: MascdClash
        expr: mascd_clashes > 0
        labels: { severity: critical }
        annotations:
          summary: "Another domain holds some of our addresses; see mascctl show clashes"
      - alert: MascdPrefixExpiring
        expr: mascd_nearest_expiry_seconds{deprecated="false"} < 86400
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "A {{ $labels.set }} prefix expires within a day; see mascctl show prefixes"
      - alert: MascdDemandUnmet
        expr: mascd_unmet_addresses{cause!~"delay|managed-first"} > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Demand is unmet ({{ $labels.cause }}); see mascctl show status"
      # A leaf uses all that it manages, and a parent claims more by itself, which takes days.
      - alert: MascdSpaceFull
        expr: mascd_utilization_ratio > 0.9 and on (job, instance) mascd_peer_up{role="child"}
        for: 5d
        labels: { severity: warning }
        annotations:
          summary: "Managed space stays over 90% full; see mascctl map"
      - alert: MascdStorageFailing
        expr: increase(mascd_storage_failures_total[15m]) > 0 or mascd_unmet_addresses{cause="storage"} > 0
        labels: { severity: critical }
        annotations:
          summary: "mascd cannot save its state, so it announces nothing new; see its log"
      - alert: MascdLeaseStoreDown
        expr: mascd_lease_store_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Lease requests fail; see mascctl show status"
      - alert: MascdLeasesLost
        expr: increase(mascd_lease_changes_total{change="lost"}[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: "Leases have lost their prefix, and their holders must move; see mascctl show leases"
      - alert: MascdScopeMisconfigured
        expr: mascd_mzap_problems > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A scope zone leaks, is not convex, or is configured differently on its routers; see mascctl show zones"
