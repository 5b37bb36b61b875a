# Prometheus alert rules for mascd. The thresholds suit the default timers.
# The annotation "manual" names the entry in mascd's manual that says what the alert means and what to do.
groups:
  - name: mascd
    rules:
      - alert: MascdDown
        expr: up{job="mascd"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "mascd on {{ $labels.instance }} does not answer, so it may not be renewing its prefixes"
          manual: docs/operating/monitoring.md#alerts
      - alert: MascdPeerDown
        expr: mascd_peer_up == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "No session with {{ $labels.role }} {{ $labels.peer }}; see mascctl show peers"
          manual: docs/reference/problems.md#peer-down
      - alert: MascdClash
        expr: mascd_clashes > 0
        labels: { severity: critical }
        annotations:
          summary: "Another domain holds some of our addresses; see mascctl show clashes"
          manual: docs/reference/problems.md#clash
      - alert: MascdPrefixExpiring
        expr: mascd_nearest_expiry_seconds{deprecated="false"} < 86400
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "A {{ $labels.set }} prefix expires within a day; see mascctl show prefixes"
          manual: docs/reference/problems.md#prefix-expiring
      - alert: MascdDemandUnmet
        expr: mascd_unmet_addresses{cause!~"delay|managed-first|storage|clock"} > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Demand is unmet ({{ $labels.cause }}); see mascctl show status"
          manual: docs/reference/problems.md#demand
      - alert: MascdConfirmationSlow
        expr: mascd_unconfirmed_claims > 0 unless on (job, instance) mascd_problems{kind="unconfirmed"} > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "A claim is not confirmed, so it takes the whole waiting period; see mascctl show prefixes"
          manual: docs/operating/monitoring.md#alerts
      # A leaf uses all that it manages, and a parent claims more by itself, which takes days.
      - alert: MascdSpaceFull
        expr: mascd_utilization_ratio > 0.9 and on (job, instance) mascd_peer_up{role="child"}
        for: 5d
        labels: { severity: warning }
        annotations:
          summary: "Managed space stays over 90% full; see mascctl map"
          manual: docs/operating/monitoring.md#alerts
      - alert: MascdStorageFailing
        expr: max without (kind) (mascd_problems{kind="storage"} > 0) or increase(mascd_storage_failures_total[15m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "mascd cannot save its state, so it announces nothing new; see its log"
          manual: docs/reference/problems.md#storage
      - alert: MascdLeaseStoreDown
        expr: mascd_lease_store_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Lease requests fail; see mascctl show status"
          manual: docs/reference/problems.md#lease-store
      - alert: MascdLeasesLost
        expr: mascd_problems{kind="leases-lost"} > 0
        labels: { severity: critical }
        annotations:
          summary: "Leases have lost their prefix, and their holders must move; see mascctl show leases"
          manual: docs/reference/problems.md#leases-lost
      - alert: MascdScopeMisconfigured
        expr: mascd_mzap_problems > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A scope zone leaks, is not convex, or is configured differently on its routers; see mascctl show zones"
          manual: docs/reference/problems.md#zone
  # One for each kind of problem that has none above. The waits leave time to reload one node after another.
  - name: mascd-problems
    rules:
      - alert: MascdClockWrong
        expr: mascd_problems{kind="clock"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "This node's clock may be wrong, so it grants and frees nothing; see mascctl show status"
          description: "Set the time on this host, or on the peers that mascctl names. The node recovers by itself."
          manual: docs/reference/problems.md#clock
      - alert: MascdLeasesSuspended
        expr: mascd_problems{kind="leases-suspended"} > 0 unless on (job, instance) mascd_clashes > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Leases are not renewed, because their prefix is in a clash or has run out; see mascctl show status"
          description: "Resolve the clash, or mend what the new claim waits for. The holders keep their addresses meanwhile."
          manual: docs/reference/problems.md#leases-suspended
      - alert: MascdLeasesEnding
        expr: mascd_problems{kind="leases-ending"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Kept leases lie in space that will not be renewed; see mascctl show status"
          description: "Correct the pools or the config above this domain, or move the holders before the space ends."
          manual: docs/reference/problems.md#leases-ending
      - alert: MascdLeasesUntrusted
        expr: mascd_problems{kind="leases-untrusted"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Leases may be missing from this node, so it chooses addresses only from fresh space; see mascctl show status"
          description: "Put the missing leases back, then run mascctl trust leases."
          manual: docs/reference/problems.md#leases-untrusted
      - alert: MascdLeasesFull
        expr: mascd_problems{kind="leases-full"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A lease was refused for want of room, and no more space can be claimed; see mascctl show status"
          description: "Release leases, or add space."
          manual: docs/reference/problems.md#leases-full
      - alert: MascdLeasingDisabled
        expr: mascd_problems{kind="leasing-disabled"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "This node has leases, but has stopped leasing since it has an internal peer; see mascctl show status"
          description: "Set leases.shares or leases.database as mascctl says."
          manual: docs/reference/problems.md#leasing-disabled
      - alert: MascdRangesInPool
        expr: mascd_problems{kind="ranges-in-pool"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "leases.ranges overlaps a MASC pool, so nothing new is leased from the overlap; see mascctl show status"
          description: "Take the overlap out of leases.ranges once the domain holds the addresses of its leases."
          manual: docs/reference/problems.md#ranges-in-pool
      - alert: MascdLeasingHeld
        expr: mascd_problems{kind="leasing-held"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No new lease is granted while this node checks that no other leases from its prefixes; see mascctl show status"
          description: "Restore its sessions, or wait for the check to end."
          manual: docs/reference/problems.md#leasing-held
      - alert: MascdReloadFailed
        expr: mascd_problems{kind="reload"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The last reload failed, so the old config runs on; see mascctl show status"
          description: "Mend the file and reload, before a restart needs it."
          manual: docs/reference/problems.md#reload
      - alert: MascdCertificateInvalid
        expr: mascd_problems{kind="certificate"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "A certificate in use has expired, or is not valid yet; see mascctl show status"
          description: "Renew it and reload, or set the clock."
          manual: docs/reference/problems.md#certificate
      - alert: MascdCertificateExpiring
        expr: mascd_problems{kind="certificate-expiring"} > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "A certificate in use expires soon, or one of several CAs is not valid; see mascctl show status"
          description: "Renew or remove it, and reload."
          manual: docs/reference/problems.md#certificate-expiring
      - alert: MascdMzapImpaired
        expr: mascd_problems{kind="mzap"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "MZAP cannot use an interface, or cannot read the routes; see mascctl show status"
          description: "Mend the interface or take it out of the config; let mascd read /proc/net."
          manual: docs/reference/problems.md#mzap
      - alert: MascdPeerClockWrong
        expr: mascd_problems{kind="peer-clock"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Another node's clock is wrong; see mascctl show status"
          description: "Set the time on the host that mascctl names."
          manual: docs/reference/problems.md#peer-clock
      - alert: MascdPoolsDiffer
        expr: mascd_problems{kind="pools"} > 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "A top-level peer has other pools than this node; see mascctl show status"
          description: "Give both the same pools, or set a scope boundary between them."
          manual: docs/reference/problems.md#pools
      - alert: MascdWaitingPeriodsDiffer
        expr: mascd_problems{kind="waiting-period"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A peer has another waiting period than this node; see mascctl show status"
          description: "Give both the same timers.waiting-period."
          manual: docs/reference/problems.md#waiting-period
      - alert: MascdDuplicateIdentity
        expr: mascd_problems{kind="duplicate-identity"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Two nodes have one identity, as when a config is copied; see mascctl show status"
          description: "Give the copy its own domain and node, and a new state-dir."
          manual: docs/reference/problems.md#duplicate-identity
      - alert: MascdSharesDiffer
        expr: mascd_problems{kind="shares"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The lease servers of this domain have different shares; see mascctl show status"
          description: "Give them the same leases.shares."
          manual: docs/reference/problems.md#shares
      - alert: MascdDatabasesDiffer
        expr: mascd_problems{kind="database"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The lease servers of this domain do not use the same database; see mascctl show status"
          description: "Give them the same leases.database."
          manual: docs/reference/problems.md#database
      - alert: MascdClaimsRefused
        expr: mascd_problems{kind="refused"} > 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "A peer refuses claims for their timestamps, so nobody beyond it hears of them; see mascctl show status"
          description: "Check the time on both hosts."
          manual: docs/reference/problems.md#refused
      - alert: MascdClaimUnheard
        expr: mascd_problems{kind="unheard"} > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "This node claimed space in a pool while a top-level peer was unreachable; see mascctl show status"
          description: "Restore the session, if possible before the waiting period ends."
          manual: docs/reference/problems.md#unheard
      - alert: MascdClaimUnconfirmed
        expr: mascd_problems{kind="unconfirmed"} > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A node does not confirm this one's claims, so they cannot be won; see mascctl show status"
          description: "Mend or upgrade the node that mascctl names, or remove it if it is gone for good."
          manual: docs/reference/problems.md#unconfirmed
      - alert: MascdPrefixUndefended
        expr: mascd_problems{kind="undefended"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "A prefix came from a domain that is no longer a parent, so it will expire; see mascctl show status"
          description: "Move its leases to other addresses, or make that domain a peer again."
          manual: docs/reference/problems.md#undefended
      - alert: MascdPeerFloods
        expr: mascd_problems{kind="flood"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A peer passes on more than twice max-claims, and the rest are left out; see mascctl show status"
          description: "Stop the domain that floods, or raise max-claims."
          manual: docs/reference/problems.md#flood
      - alert: MascdChildrenUnheard
        expr: mascd_problems{kind="children-unheard"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "This parent has lost state, and confirms no new space until it has heard from each child; see mascctl show status"
          description: "Bring back the children that mascctl names, or run mascctl forget for one that is gone for good."
          manual: docs/reference/problems.md#children-unheard
      - alert: MascdPoolMissing
        expr: mascd_problems{kind="pool-missing"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Children use space outside every pool, so it will not be renewed; see mascctl show status"
          description: "Correct pools and reload, or move the leases of those children to other addresses."
          manual: docs/reference/problems.md#pool-missing
      - alert: MascdFrrFailing
        expr: mascd_problems{kind="frr"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "FRR cannot be updated, so its routes may be missing or out of date; see mascctl show status"
          description: "Mend the error that mascctl show routes gives."
          manual: docs/reference/problems.md#frr
      - alert: MascdHookFailing
        expr: mascd_problems{kind="hook"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The hook fails, so its routes may be missing or out of date; see mascctl show status"
          description: "Mend the error that mascctl show routes gives."
          manual: docs/reference/problems.md#hook
      - alert: MascdLogStalled
        expr: mascd_problems{kind="log"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Nothing reads the log of mascd; see mascctl show status"
          manual: docs/reference/problems.md#log
      - alert: MascdDatabaseClock
        expr: mascd_problems{kind="database-clock"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The lease database's clock differs from this node's; see mascctl show status"
          manual: docs/reference/problems.md#database-clock
      - alert: MascdStrayRoute
        expr: mascd_problems{kind="stray-route"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "FRR announces a prefix that mascd once added and this domain no longer holds; see mascctl show status"
          description: "Remove its network line from FRR, and save FRR's config."
          manual: docs/reference/problems.md#stray-route
      - alert: MascdMadcapUnreachable
        expr: mascd_problems{kind="madcap"} > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "MADCAP clients may not find this server; see mascctl show status"
          description: "Bring up the interface with the address in madcap.listen, or correct that address."
          manual: docs/reference/problems.md#madcap
      - alert: MascdConflicts
        expr: mascd_problems{kind="conflicts"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Groups that are seen in use are at odds with the leases, or with each other; see mascctl show conflicts"
          manual: docs/reference/problems.md#conflicts
      - alert: MascdSightingsLeftOut
        expr: mascd_problems{kind="sightings-full"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The table of sightings is full, so some groups in use are not avoided; see mascctl show status"
          manual: docs/reference/problems.md#sightings-full
      - alert: MascdSapImpaired
        expr: mascd_problems{kind="sap"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "SAP announcements may go unheard; see mascctl show status"
          manual: docs/reference/problems.md#sap
      - alert: MascdNmosImpaired
        expr: mascd_problems{kind="nmos"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "An NMOS registry or sender needs attention; see mascctl show status"
          manual: docs/reference/problems.md#nmos
