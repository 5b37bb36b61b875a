# yaml-language-server: $schema=mascd.schema.json
# A domain with a parent and no children: the usual place to start.

domain: 64512 # usually the AS number
node: 198.51.100.1 # unique to this node
listen: 198.51.100.1 # the address that the parent has for this node

demand:
  - addresses: 256 # one /24, anywhere in the parent's space

peers:
  - address: 192.0.2.10
    role: parent # what the peer is to this node
    domain: 64510

# A claim is won as soon as the parent confirms it. If the parent cannot, it is
# won after standing unchallenged for the waiting period, 48 hours by default.
win-by: either
