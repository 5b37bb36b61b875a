# yaml-language-server: $schema=mascd.schema.json
# A domain that announces its space through FRR, under the multicast SAFI.
# docs/guides/bgp.md shows FRR's side, and the permissions that mascd needs.

domain: 64500
node: 192.0.2.1
listen: 192.0.2.1

win-by: either # when confirmed, or else after the waiting period

# Livewire takes most of 239.192.0.0/14 by itself. If you have it, use other space.
pools: [239.192.0.0/14]

demand:
  - addresses: 1024

peers:
  - address: 192.0.2.2
    role: sibling
    domain: 64501

grib:
  frr:
    vty-socket: /run/frr # the folder that holds bgpd.vty
    as: 64500 # optional: leave a bgpd of any other AS alone

  # For any other router: a program that reads the routes as JSON.
  # hook: [/usr/local/bin/masc-routes, --router, edge1]
