# yaml-language-server: $schema=mascd.schema.json
# A domain with two parents, and direct links to siblings, over which claims
# still travel while a parent is down.

domain: 64515
node: 203.0.113.15
listen: 203.0.113.15

win-by: either # when confirmed, or else after the waiting period

# Livewire takes most of 239.192.0.0/14 by itself. If you have it, use other space.
demand:
  - addresses: 256
    within: 239.192.0.0/14 # the range picks the parent that manages it
  - addresses: 256
    within: 239.196.0.0/14

peers:
  - address: 192.0.2.10
    role: parent
    domain: 64510

  - address: 192.0.2.11
    role: parent
    domain: 64511

  - address: 203.0.113.16
    role: sibling
    domain: 64516
    parent: [64510, 64511] # one session for each common parent

  - address: 198.51.100.1
    role: sibling
    domain: 64512
    parent: 64510
