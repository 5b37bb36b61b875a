# yaml-language-server: $schema=mascd.schema.json
# A domain in the middle of the hierarchy. It claims from its own parent, and
# its children claim from what it wins.

domain: 64510
node: 192.0.2.10
listen: 192.0.2.10

win-by: either # when confirmed, or else after the waiting period

demand:
  - addresses: 4096
    for: children # managed, but not allocated locally
  - addresses: 256 # for this domain's own groups

peers:
  - address: 192.0.2.1
    name: backbone
    role: parent # what the peer is to this node
    domain: 64500

  - address: 198.51.100.1
    name: studio
    role: child
    domain: 64512
    policy:
      soft-quota: 1024 # warn above this many addresses
      hard-quota: 2048 # deny claims above this many

  - address: 198.51.100.2
    name: playout
    role: child
    domain: 64513
    passive: true # never connect to this peer, but wait for it to connect
    policy:
      max-size: 512
      refuse-third-party: true
