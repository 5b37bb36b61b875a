# yaml-language-server: $schema=mascd.schema.json
# One of two nodes of the same domain. They pass claims on to each other, so
# only one of them needs a link to the parent. The other node's file has the
# same domain, its own node and listen, and this node as an internal peer.

domain: 64514
node: 203.0.113.1
listen: 203.0.113.1

win-by: either # when confirmed, or else after the waiting period

demand:
  - addresses: 512

peers:
  - address: 203.0.113.2
    role: internal # needs no domain
    node: 203.0.113.2 # refuse any other node at this address

  - address: 192.0.2.10
    role: parent
    domain: 64510
