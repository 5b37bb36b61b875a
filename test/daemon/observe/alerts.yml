rule_files: [../../../config/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'mascd_peer_up{peer="192.0.2.1",role="parent"}', values: 1 0x20 }
      - { series: 'mascd_nearest_expiry_seconds{set="local",deprecated="false"}', values: 86500-60x20 }
      - { series: 'mascd_nearest_expiry_seconds{set="local",deprecated="true"}', values: 2000-60x20 }
    alert_rule_test:
      - { eval_time: 5m, alertname: MascdPeerDown, exp_alerts: [] }
      - eval_time: 15m
        alertname: MascdPeerDown
        exp_alerts:
          - exp_labels: { severity: warning, peer: 192.0.2.1, role: parent }
            exp_annotations:
              summary: No session with parent 192.0.2.1; see mascctl show peers
              manual: docs/reference/problems.md#peer-down
      - eval_time: 15m
        alertname: MascdPrefixExpiring
        exp_alerts:
          - exp_labels: { severity: critical, set: local, deprecated: "false" }
            exp_annotations:
              summary: A local prefix expires within a day; see mascctl show prefixes
              manual: docs/reference/problems.md#prefix-expiring
  - interval: 1m
    input_series:
      - { series: 'mascd_problems{kind="clock"}', values: 0 1x9 0x5 }
      - { series: 'mascd_problems{kind="pools"}', values: 0x20 }
    alert_rule_test:
      - eval_time: 8m
        alertname: MascdClockWrong
        exp_alerts:
          - exp_labels: { severity: critical, kind: clock }
            exp_annotations:
              summary: This node's clock may be wrong, so it grants and frees nothing; see mascctl show status
              manual: docs/reference/problems.md#clock
              description: Set the time on this host, or on the peers that mascctl names. The node recovers by itself.
      - { eval_time: 14m, alertname: MascdClockWrong, exp_alerts: [] }
      - { eval_time: 20m, alertname: MascdPoolsDiffer, exp_alerts: [] }
  # Lost leases that no counter saw begin; and one page, not two, for a full disk or a clash.
  - interval: 1m
    input_series:
      - { series: 'mascd_problems{kind="leases-lost"}', values: 1x90 }
      - { series: 'mascd_problems{kind="leases-suspended"}', values: 1x90 }
      - { series: 'mascd_problems{kind="storage"}', values: 1x90 }
      - { series: mascd_clashes, values: 1x90 }
      - { series: mascd_storage_failures_total, values: 0+1x90 }
      - { series: 'mascd_unmet_addresses{cause="storage"}', values: 256x90 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS)
        eval_time: 80m
        exp_samples:
          - { labels: '{alertname="MascdLeasesLost"}', value: 1 }
          - { labels: '{alertname="MascdClash"}', value: 1 }
          - { labels: '{alertname="MascdStorageFailing"}', value: 1 }
  # A conflict that is adopted or mended within five minutes pages nobody.
  - interval: 1m
    input_series:
      - { series: 'mascd_problems{kind="conflicts"}', values: 1x3 0 1x10 }
    alert_rule_test:
      - { eval_time: 7m, alertname: MascdConflicts, exp_alerts: [] }
      - eval_time: 12m
        alertname: MascdConflicts
        exp_alerts:
          - exp_labels: { severity: warning, kind: conflicts }
            exp_annotations:
              summary: Groups that are seen in use are at odds with the leases, or with each other; see mascctl show conflicts
              manual: docs/reference/problems.md#conflicts
  # Trouble that is certain alerts within minutes, and leaves time to reload one node after another.
  - interval: 1m
    input_series:
      - { series: 'mascd_problems{kind="leases-ending"}', values: 1x20 }
      - { series: 'mascd_problems{kind="leases-untrusted"}', values: 1x20 }
      - { series: 'mascd_problems{kind="leases-full"}', values: 1x20 }
      - { series: 'mascd_problems{kind="leasing-disabled"}', values: 1x20 }
      - { series: 'mascd_problems{kind="ranges-in-pool"}', values: 1x20 }
      - { series: 'mascd_problems{kind="children-unheard"}', values: 1x20 }
      - { series: 'mascd_problems{kind="pool-missing"}', values: 1x20 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 4m, exp_samples: [] }
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 16m
        exp_samples:
          - { labels: '{alertname="MascdLeasesEnding",severity="critical"}', value: 1 }
          - { labels: '{alertname="MascdLeasesUntrusted",severity="critical"}', value: 1 }
          - { labels: '{alertname="MascdLeasesFull",severity="warning"}', value: 1 }
          - { labels: '{alertname="MascdLeasingDisabled",severity="critical"}', value: 1 }
          - { labels: '{alertname="MascdRangesInPool",severity="warning"}', value: 1 }
          - { labels: '{alertname="MascdChildrenUnheard",severity="warning"}', value: 1 }
          - { labels: '{alertname="MascdPoolMissing",severity="critical"}', value: 1 }
