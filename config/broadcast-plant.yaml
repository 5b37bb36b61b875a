# yaml-language-server: $schema=mascd.schema.json
# A broadcast plant with no MASC peers. It sees which groups are in use, and gives groups to NMOS senders.
domain: 64500
node: 192.0.2.1

# These ranges keep clear of what Dante (239.69.0.0/16) and Livewire (239.192.0.0/14) take by themselves.
leases:
  ranges: [239.20.0.0/14]

# Audio devices announce their groups by SAP, on the media networks.
sap:
  interfaces: [eth1, eth2]

nmos:
  registries: [http://192.0.2.10:8010, http://192.0.2.11:8010]
  # The devices' control ports. Besides the registries, no other address is called.
  networks: [192.0.2.0/24, 198.51.100.0/24]
  # Begin with observe, and read `mascctl show senders` and `mascctl show conflicts`.
  # The mode adopt then leases the groups in use, and the mode assign also writes to senders that are unset or off.
  mode: observe
  # The first entry that matches counts. Leg 2 is the second path of ST 2022-7.
  ranges:
    - { format: video, leg: 1, within: 239.20.0.0/16 }
    - { format: video, leg: 2, within: 239.21.0.0/16 }
    - { leg: 1, within: 239.22.0.0/16 }
    - { leg: 2, within: 239.23.0.0/16 }
  # With HTTPS and IS-10:
  # ca: plant-ca.crt
  # auth: { server: "https://192.0.2.12", client-id: mascd, secret-file: nmos.secret }
