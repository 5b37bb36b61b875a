# yaml-language-server: $schema=mascd.schema.json
# A site with no MASC peers, which leases addresses from a range of its own.
domain: 64500
node: 192.0.2.1

# Livewire takes most of 239.192.0.0/14 by itself. If you have it, use other space.
leases:
  ranges: [239.192.16.0/20]
  max-time: 30d

# These addresses are never leased. List here what devices take by themselves.
exclude: [239.192.16.0/24]

# Applications ask by MADCAP, on UDP 2535.
madcap:
  listen: 192.0.2.1

scopes:
  - range: 239.255.0.0/16
    name: This building
    inside: Head office
  - range: 239.192.0.0/14
    names: { en: Head office, fr: Siège }
