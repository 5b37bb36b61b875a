# yaml-language-server: $schema=mascd.schema.json
# A top-level domain. It has no parent: it shares a pool with its siblings, and
# claims from that pool what it needs.
# Check a file with: mascd --config FILE --check

domain: 64500 # usually the AS number
node: 192.0.2.1 # unique to this node
listen: 192.0.2.1 # calls to peers leave from this address too

win-by: either # when confirmed, or else after the waiting period

# Space that the organisation controls. Every sibling names the same pool.
# Livewire takes most of 239.192.0.0/14 by itself. If you have it, use other space.
pools: [239.192.0.0/14]

demand:
  - addresses: 1024 # any free /22 of the pool
  - prefix: 239.192.8.0/24 # in service already, so exactly this one

# These addresses are never claimed for local use.
exclude: [239.195.255.0/24]

peers:
  - address: 192.0.2.2
    role: sibling # what the peer is to this node
    domain: 64501
