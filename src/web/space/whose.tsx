// These panels show who holds the range or the group that the user has selected.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../address/printable.js';
import { formatPrefix } from '../../address/text.js';
import { groupText } from '../../address/words.js';
import type { HolderJson } from '../../api/types.js';
import { useAnswer, useLive } from '../live.js';
import { Facts, Loaded, labelLinks, Notice, StateBadge, When } from '../parts.js';
import { href } from '../place.js';
import { RequestDialog } from '../request/request.js';
import { addresses, domainName, few, nameOf, number } from '../words.js';
import type { Cell } from './grid.js';
import { type HolderStyles, stateText } from './holders.js';
import { viewOf } from './zoom.js';

const MOST_HOLDINGS = 10;

export function WhoseRange({ cell, styleOf }: { cell: Cell; styleOf: HolderStyles }): JSX.Element {
  const { prefix, holdings, leasable, leased, lost, suspended } = cell;
  const range = formatPrefix(prefix);
  const lines = holdings.slice(0, MOST_HOLDINGS).map(({ prefix, domain, state }) => (
    <div key={`${prefix} ${domain} ${state}`}>
      <strong>{styleOf(domain).name}</strong>
      <br />
      <span class="code">{prefix}</span>, {stateText(state)}
    </div>
  ));
  return (
    <>
      <h3 class="code">{range}</h3>
      <Facts
        facts={{
          Holder:
            lines.length > 0
              ? lines
              : leasable > 0
                ? 'This node, by its config'
                : 'Nobody that this node knows of',
          Size: addresses(cell.addresses),
          Leased:
            leasable + leased > 0 &&
            `${number(leased)} of the ${number(leasable)} that this node leases from`,
          Stranded: lost + suspended > 0 && `${number(lost)} lost, ${number(suspended)} suspended`,
        }}
      />
      <div class="actions">
        <a
          class="button primary"
          href={href('space', { range: formatPrefix(viewOf(prefix)), at: cell.first })}
        >
          Zoom in
        </a>
        {leased > 0 && (
          <a class="button" href={href('leases', { within: range })}>
            List its leases
          </a>
        )}
      </div>
    </>
  );
}

export function WhoseGroup({ address }: { address: string }): JSX.Element {
  const { status, mayLease } = useLive();
  const [isRequesting, setRequesting] = useState(false);
  const answer = useAnswer(
    (client) => Promise.all([client.get('lookup', { address }), client.get('peers')]),
    address,
  );
  return (
    <Loaded answer={answer}>
      {([{ lease, streams, leasable, untrusted, holder, pending, lapsed, clashing }, peers]) => {
        const called = (domain: HolderJson['domain']): string => domainName(domain, status?.domain, peers);
        const isElsewhere = [...(holder ? [holder] : []), ...lapsed].some(({ role }) => role !== 'internal');
        return (
          <>
            <h3 class="code">{address}</h3>
            {clashing.length > 0 && (
              <Notice tone="bad">It is in a clash between {clashing.map(called).join(' and ')}.</Notice>
            )}
            {lapsed.map(({ prefix, domain, parent, since }) => (
              <Notice key={`${prefix} ${domain} ${parent}`} tone="warn">
                <span class="code">{prefix}</span> lapsed <When time={since} />, and may still be in use. It
                is kept for: {called(domain)}.
              </Notice>
            ))}
            <Facts
              facts={{
                Lease: lease ? (
                  <>
                    <a href={href('lease', { id: lease.id })}>{nameOf(lease)}</a>{' '}
                    <StateBadge state={lease.state} />
                  </>
                ) : untrusted ? (
                  'None is known, but leases may be missing from this node'
                ) : leasable ? (
                  'None: it is free'
                ) : isElsewhere ? (
                  "Only its holder's node knows"
                ) : (
                  'None, and this node does not lease it'
                ),
                Streams:
                  streams.some(({ port, name }) => port !== undefined || name !== lease?.name) &&
                  few(
                    streams.map(
                      (stream) =>
                        `${stream.name === lease?.name ? '' : `${printable(stream.name ?? '')} `}${groupText(stream)}`,
                    ),
                    6,
                  ),
                Labels: lease && labelLinks(lease.labels, 8),
                Holder: holder ? (
                  <>
                    {called(holder.domain)}
                    <br />
                    <span class="code">{holder.prefix}</span>, expires <When time={holder.expires} />
                  </>
                ) : leasable ? (
                  'This node, by its config'
                ) : lapsed.length > 0 ? (
                  'Nobody for now'
                ) : (
                  'Nobody that this node knows of'
                ),
                'Claimed by': few(pending.map(({ domain }) => called(domain))),
              }}
            />
            <div class="actions">
              {mayLease && leasable && !lease && (
                <button type="button" class="primary" onClick={() => setRequesting(true)}>
                  Lease it
                </button>
              )}
              <a class="button" href={href('history', { q: address })}>
                Who had it before?
              </a>
            </div>
            {isRequesting && <RequestDialog address={address} onClose={() => setRequesting(false)} />}
          </>
        );
      }}
    </Loaded>
  );
}
