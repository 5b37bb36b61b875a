/** Text that is right for some key or other, or nearly so. */
const WORDS = [
  ...'0 1 -1 2 255 256 4096 65535 65536 4294967295 4294967296 9007199254740993 1e9 1e999 0x10 1.5 1.10 AS1 NaN'.split(
    ' ',
  ),
  ...'0s 1ms 1s 10m 1h 30d 3650d 99999999999w -1d +2h /0 /8 /24 /32 /33 /128 /129 true false null ~ * <<'.split(
    ' ',
  ),
  ...'0.0.0.0 0.0.0.0/0 224.0.0.0/4 239.0.0.0/8 239.192/14 239.192.0.1 239.192.0.0/24 239.255.255.255/32'.split(
    ' ',
  ),
  ...'239.1.0.9-239.1.0.1 239.1.0.0-ff15::1 192.0.2.1 192.0.2.1:0 *:2587 [::]:1 :: ::/0 ::ffff:239.1.1.1'.split(
    ' ',
  ),
  ...'ff00::/8 ff15::/16 ff18::1/128 ff15::-ff18:: ff3e:30:2001:db8::/96 fe80::1%eth0 ff02::1%1 2001:db8::1'.split(
    ' ',
  ),
  ...'parent child sibling internal local children Global __proto__ constructor toString % %00 ../x'.split(
    ' ',
  ),
  ...[
    '',
    ' ',
    '\0',
    '\n',
    '\u001b[2J',
    '\ud800',
    '\u202e',
    'é'.repeat(128),
    '9'.repeat(400),
    'x'.repeat(1025),
  ],
];

/** Any value that JSON can hold. */
export function anyValue(dice, depth = 2) {
  const kind = dice.below(depth > 0 ? 14 : 12);
  if (kind < 10) return dice.pick(WORDS);
  if (kind < 12) return dice.pick([null, true, -1, 0.5, 1e308, dice.edge(32)]);
  if (kind < 13) return dice.some(3, () => anyValue(dice, depth - 1));
  return Object.fromEntries(dice.some(2, () => [dice.pick(WORDS), anyValue(dice, depth - 1)]));
}

/** Each `[holder, key]` in a tree. */
export function placesIn(tree) {
  if (typeof tree !== 'object' || tree === null) return [];
  return Object.keys(tree).flatMap((key) => [[tree, key], ...placesIn(tree[key])]);
}

/** A copy with a few values replaced, removed, repeated, or grafted from `donors`, a list of places. */
export function mutateTree(dice, original, donors) {
  const tree = JSON.parse(JSON.stringify(original));
  do {
    const [holder, key] = dice.pick(placesIn(tree)) ?? [tree, 'key'];
    const namesakes = donors.filter(([, name]) => name === key);
    const [donor, name] = dice.pick(namesakes.length > 0 && dice.chance(0.6) ? namesakes : donors);
    const graft = structuredClone(donor[name]);
    const kind = dice.below(10);
    if (kind < 4) holder[key] = anyValue(dice);
    else if (kind < 7) holder[key] = graft;
    else if (Array.isArray(holder))
      holder.splice(key, 1, ...dice.some(2, () => structuredClone(holder[key])));
    else if (kind < 8) delete holder[key];
    else holder[name] = graft;
  } while (dice.chance(0.35));
  return tree;
}
