# yaml-language-server: $schema=mascd.schema.json
# A top-level domain with IPv6 peers. One session carries both families.

domain: 64500
node: 192.0.2.1 # a node that claims IPv4 space needs a 32-bit identifier
listen:
  - "[2001:db8::1]:2587" # brackets need quotes
  - fe80::1%eth0

win-by: either # when confirmed, or else after the waiting period

# Livewire takes most of 239.192.0.0/14 by itself. If you have it, use other space.
pools:
  - ff18::8000:0/97 # organisation-local scope
  - 239.192.0.0/14

demand:
  - addresses: 65536
    within: ff18::/16 # without this, demand is for IPv4
  - addresses: 256

peers:
  - address: 2001:db8::2
    role: sibling
    domain: 64501

  - address: fe80::2%eth0 # a link-local address names its interface
    role: child
    domain: 64512
