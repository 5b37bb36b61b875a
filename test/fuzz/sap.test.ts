import { equal, ok } from 'node:assert';
import { isMulticast, prefixAt } from '../../src/address/prefix.js';
import { inflate, MAX_STREAMS, streamsOf } from '../../src/daemon/services/sap/payload.js';
import { OUTCOMES, SapListener } from '../../src/sap/listener.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { COMPRESSED, DELETION, ENCRYPTED, REAL, sap, sdp } from '../sap/packets.js';
import { Dice } from './dice.js';
import { fuzzTest } from './run.js';

const LIMITS = { streams: 100, streamsPerSender: 70 };
const GROUPS = [
  '239.1.1.1/32',
  '239.1.1.2/32/3',
  '239.2.0.0/1/64',
  '239.2.0.0/1/8192',
  'ff15::1/2',
  '10.1.1.1',
];
const LINES = [
  'm=video 5000/999 RTP/AVP 96',
  'm=video 1234 udp mpeg',
  'c=IN IP4 239.3.0.0-239.3.31.255',
  'c=IN IP6 ff3e::8000:1',
  'a=source-filter: incl IN IP4 239.1.1.1 10.0.0.9 10.0.0.8',
  'a=source-filter: incl IN * * 2001:db8::1 host.example',
];

function generate(dice) {
  if (dice.chance(0.2)) return dice.pick(Object.values(REAL));
  const text = sdp({
    id: dice.below(3),
    version: dice.below(2),
    name: dice.pick(['A', 'A', '-', '\u001b[2J', 'é'.repeat(200)]),
    group: dice.pick(GROUPS),
    more: dice.some(dice.pick([0, 0, 3, 20]), () => dice.pick(LINES)),
  });
  // Damage inside the compression reaches the reader, which damage to the packet would not.
  const payload = dice.chance(0.2) ? dice.mutate(Buffer.from(text)).toString() : text;
  return sap(dice.chance(0.05) ? text.split('\r\n')[1] : payload, {
    flags: dice.pick([0, 0, 0, 0, DELETION, COMPRESSED, COMPRESSED | DELETION, ENCRYPTED]),
    hash: dice.below(3),
    origin: dice.chance(0.9) ? '0a000002' : '20'.repeat(16),
    signature: dice.chance(0.9) ? 0 : dice.edge(8),
    type: dice.pick(['', 'application/sdp\0', 'application/sdp\0', 'text/plain\0']),
  });
}

function open(seed, count) {
  const dice = new Dice(seed);
  const time = new VirtualTime();
  const said = new Map();
  let sender: string | undefined;
  const report = ({ reporter, key }, seen, lifetime) => {
    ok(sender === undefined || sender === reporter, "a packet changed another sender's announcement");
    if (seen.length === 0) return ok(said.delete(`${reporter} ${key}`), 'withdrew what it had not said');
    ok(seen.length <= MAX_STREAMS && lifetime >= 3600);
    for (const { address, port = 1 } of seen) ok(isMulticast(prefixAt(address)) && port > 0 && port < 65_536);
    said.set(`${reporter} ${key}`, seen.length);
    return true;
  };
  const listener = new SapListener(
    { clock: time.clock(), sightings: { report }, inflate, streamsOf },
    LIMITS,
  );
  return {
    next: () => dice.spoil(generate(dice)),
    feed(input) {
      sender = dice.pick(['10.0.0.2', '10.0.0.2', '10.0.0.3', 'fe80::1%eth0']);
      count(listener.receive(input, sender, dice.chance(0.9) ? 'eth0' : 'eth1'));
      sender = undefined;
      equal(listener.announcements, said.size);
      ok([...said.values()].reduce((sum, streams) => sum + streams, 0) <= LIMITS.streams);
    },
    rest() {
      if (dice.chance(0.03)) time.run(dice.pick([1, 40, 2000]));
    },
    close() {
      time.run(86_401);
      equal(said.size, 0);
    },
  };
}

// Reading takes no virtual time, so the listener is never busy.
fuzzTest(
  { name: 'SAP', open },
  { quick: 2000, full: 1_000_000, reaches: OUTCOMES.filter((outcome) => outcome !== 'busy') },
);
