# yaml-language-server: $schema=mascd.schema.json
# mascd does not start until domain and node are set. Then:
#
#   sudo -u mascd mascd --check
#   sudo systemctl enable --now mascd
#
# /usr/share/mascd has an example for each role.

domain: # usually the AS number, such as 64512
node: # an address that is unique to this node, such as 198.51.100.1

# To lease single addresses from a range of your own:
#
# leases:
#   ranges: [239.10.0.0/16]

# To claim space from a parent:
#
# win-by: either
# demand:
#   - addresses: 256
# peers:
#   - address: 192.0.2.10
#     role: parent
#     domain: 64510
