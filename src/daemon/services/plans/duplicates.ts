import { formatAddress } from '../../../address/text.js';
import type { Stream } from '../../../leases/details.js';
import { isSourceSpecific } from '../../../sightings/senders.js';

/**
 * Returns a warning for each group and port that two senders of one lease share. If they were seen on the network, that
 * would be the conflict `duplicate`. A source-specific group gets no warning, because its receivers choose their sender
 * (RFC 4607 §1).
 */
export function duplicatesIn(streams: readonly Stream[]): string[] {
  if (streams.length < 2) return [];
  const firsts = new Map<string, Stream>();
  const warnings = new Map<string, string>();
  const sender = ({ name, source }: Stream): string =>
    name === undefined ? `${source}` : `${source} (${JSON.stringify(name)})`;
  for (const stream of streams) {
    const { address, port, source } = stream;
    if (port === undefined || source === undefined || isSourceSpecific(address)) continue;
    const key = `${address} ${port}`;
    const first = firsts.get(key) ?? stream;
    firsts.set(key, first);
    if (first.source === source || warnings.has(key)) continue;
    warnings.set(
      key,
      `Two senders share ${formatAddress(address)} port ${port}: ${sender(first)} and ${sender(stream)}. ` +
        'Both are in one lease, and receivers may get both; unless one is a standby, give it another group.',
    );
  }
  return [...warnings.values()];
}
