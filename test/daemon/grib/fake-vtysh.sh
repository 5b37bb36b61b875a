#!/bin/sh
# Stands in for vtysh and bgpd. Files in the socket folder hold the config and set the faults.
cd "$2" || exit 1
shift 4
echo "history in $VTYSH_HISTFILE" >>runs
[ -e down ] && echo 'Exiting: failed to connect to any daemons.' >&2 && exit 1
[ -e hung ] && exec sleep 60
for word; do
  case $word in
  'show running-config')
    cat head
    echo ' address-family ipv4 multicast'
    sed 's/^/  network /' networks
    printf ' exit-address-family\nexit\n!\nend\n'
    ;;
  'router bgp')
    [ -e hidden ] && echo '% Please specify ASN and VRF' && exit 1
    ;;
  'network '*)
    [ -e refuse ] && echo '% Refused' && exit 1
    echo "${word#network }" >>networks
    echo "$word" >>changes
    [ -e die ] && touch down && exit 1
    ;;
  'no network '*)
    grep -vxF "${word#no network }" networks >rest
    mv rest networks
    echo "$word" >>changes
    ;;
  esac
done
exit 0
