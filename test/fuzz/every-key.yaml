# A start for the fuzzer, with the keys that the examples in config/ leave out. It is never run.
domain: 64500
node: 192.0.2.1
listen: ["*:2587"]
log-level: info
log-format: json
exclude: [239.192.9.0/24]
former-parents: [64400]
clash-resolution: manual
demand: [{ addresses: 256, within: 239.192.0.0/14 }, { prefix: 239.192.8.0/24, for: children }]
timers: { hold-time: 90s, idle-hold: 1m, waiting-period: 1h, initiate-claim-delay: 1m, claim-lifetime: 30d }
peers:
  - { address: 192.0.2.2, role: parent, domain: 64501, name: up, max-claims: 100, passive: true }
  - { address: "2001:db8::3", role: child, domain: 64502, port: 2588 }
scopes:
  - { range: 239.1.0.0/16, name: Campus, ttl: 16, inside: [Company] }
  - { range: 239.192.0.0/14, names: { en: Company, fr: Société } }
  - { range: "ff15::/16", name: Site }
leases:
  {
    ranges: [239.1.0.0/24],
    shares: [192.0.2.1],
    max-time: 1d,
    max-addresses: 8,
    max-leases: 10,
    history: 90d,
  }
madcap: { listen: [192.0.2.1], allow: [192.0.2.0/24], clock-skew: 1m, offer-hold: 10s }
mzap:
  interfaces: [eth0]
  lease-from: [239.2.0.0/16]
  boundaries: [{ scope: Campus, interfaces: [eth1], big: true }]
  local-boundaries: [eth2]
  timers: { zam-interval: 1m, zam-holdtime: 10m }
http: { listen: "127.0.0.1:9587", tokens: [] }
sap: { interfaces: [eth0], groups: [239.255.0.9] }
nmos:
  registries: ["http://192.0.2.10:8010", "https://registry.example/x-nmos/query/v1.2"]
  networks: [192.0.2.0/24, "2001:db8::/64"]
  mode: adopt
  ranges: [{ format: video, leg: 1, within: 239.1.0.0/25 }, { within: 239.1.0.128/25 }]
