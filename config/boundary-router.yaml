# yaml-language-server: $schema=mascd.schema.json
# A router at the edge of a campus, which announces the campus's scope zones by MZAP.
# The multicast router on this machine must have the same boundaries: mascd filters no traffic.
domain: 64500
node: 192.0.2.1

scopes:
  - range: 239.255.0.0/16
    name: Local
    inside: Campus
  - range: 239.192.0.0/14
    names: { en: Campus, de: Gelände }
  - range: ff15::/16
    name: Campus

mzap:
  # These interfaces lie inside every zone.
  interfaces: [eth0]
  # This interface leads to a building that is a Local Scope zone of its own. Announcements are relayed across it.
  local-boundaries: [eth1]
  boundaries:
    # This bounds both scopes that have this name. They are big, since MASC divides them among the campus's domains.
    - scope: Campus
      interfaces: [wan0]
      big: true
