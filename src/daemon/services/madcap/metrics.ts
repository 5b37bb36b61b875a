import type { MadcapServer } from '../../../madcap/server/server.js';
import { Type, typeName } from '../../../madcap/wire/message.js';
import { counter, type Metric, type Sample } from '../../host/metrics.js';

/** The `error` label of each NAK, indexed by its MADCAP error code. */
const ERRORS = ['not-completed', 'invalid-request', 'clock-skew', 'unknown-lease', 'unsupported-feature'];

export function madcapMetrics({ counters }: MadcapServer): Metric[] {
  const byType = (counts: Float64Array, types: Iterable<number>): Sample[] =>
    [...types].map((type) => [counts[type] ?? 0, { type: typeName(type) }]);
  return [
    counter(
      'mascd_madcap_received_total',
      'Readable MADCAP messages from allowed clients.',
      byType(counters.received, counters.received.keys()),
    ),
    counter(
      'mascd_madcap_sent_total',
      'MADCAP responses, without those repeated from the cache.',
      byType(counters.sent, [Type.OFFER, Type.ACK, Type.NAK]),
    ),
    counter(
      'mascd_madcap_naks_total',
      'NAKs sent.',
      ERRORS.map((error, code) => [counters.naks[code] ?? 0, { error }]),
    ),
    counter('mascd_madcap_retransmissions_total', 'MADCAP messages that repeated an earlier message.', [
      [counters.retransmissions],
    ]),
    counter(
      'mascd_madcap_ignored_total',
      'Datagrams that got no answer.',
      Object.entries(counters.ignored).map(([reason, count]) => [count, { reason }]),
    ),
  ];
}
