import { setTimeout as sleep } from 'node:timers/promises';
import { Daemon, medians, peerAddress, print, SERVER, startMascd } from './process.js';
import { BGP, domainOf, MASC, Speaker, siblings } from './speakers.js';

const PEERS = 9;

function startBird() {
  const daemon = new Daemon();
  const peer = (
    index,
  ) => `protocol bgp { local ${SERVER} as 64000; neighbor ${peerAddress(index)} as ${domainOf(index)}; passive;
    ipv4 { import ${index === 0 ? 'all' : 'none'}; export ${index === 0 ? 'none' : 'all'}; }; }`;
  const config = [
    `router id ${SERVER}; log stderr { info, error, fatal }; protocol device {}`,
    ...Array.from({ length: PEERS }, (_, index) => peer(index)),
  ];
  return daemon.start(
    config.join('\n'),
    ['bird', '-f', '-c', daemon.path('config'), '-s', daemon.path('control')],
    /Started/,
  );
}

/** From the first byte sent until the last of 8 peers has every prefix, on a daemon that has just started. */
async function relay(start, protocol, count) {
  const updates = protocol.updates(count);
  const daemon = await start();
  await sleep(300);
  const [sender, ...receivers] = Array.from({ length: PEERS }, (_, index) => new Speaker(protocol, index));
  await Promise.all([sender, ...receivers].map((speaker) => speaker.established));
  await sleep(300);
  // BIRD can sleep for seconds with output pending, until any input wakes it.
  const nudge = setInterval(() => receivers[0].socket.write(protocol.keepalive), 20);
  const [began, cpu] = [performance.now(), daemon.cpu];
  sender.socket.write(updates);
  await Promise.all(receivers.map((speaker) => speaker.hears(count)));
  const result = {
    'wall, s': (performance.now() - began) / 1000,
    'CPU, s': daemon.cpu - cpu,
    'peak, MiB': daemon.memory('VmHWM'),
  };
  clearInterval(nudge);
  await daemon.stop();
  return result;
}

const ours = (count) => () => relay(() => startMascd(siblings(PEERS)), MASC, count);
const theirs = (count) => () => relay(startBird, BGP, count);
const ratio = (a, b) => Object.fromEntries(Object.keys(a).map((key) => [key, a[key] / b[key]]));

export async function flood() {
  const { mascd, BIRD } = await medians(7, { mascd: ours(100_000), BIRD: theirs(100_000) });
  print('100,000 prefixes from one peer to 8 (medians of 7)', {
    mascd,
    BIRD,
    'mascd / BIRD': ratio(mascd, BIRD),
  });
}

export async function million() {
  const { mascd, BIRD, tenth } = await medians(3, {
    mascd: ours(1_000_000),
    BIRD: theirs(1_000_000),
    tenth: ours(100_000),
  });
  print('1,000,000 prefixes (medians of 3)', {
    mascd,
    BIRD,
    'mascd / BIRD': ratio(mascd, BIRD),
    'mascd / its 100,000': ratio(mascd, tenth),
  });
}
