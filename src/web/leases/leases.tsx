import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../address/printable.js';
import { parseStreamUrl } from '../../address/stream-url.js';
import { formatAddress } from '../../address/text.js';
import { groupText } from '../../address/words.js';
import type { LeaseJson } from '../../api/types.js';
import { useAnswer, useLive } from '../live.js';
import { Card, Empty, GroupLink, Heading, Loaded, labelLinks, StateBadge, Table, When } from '../parts.js';
import { href, type Query, replacePlace } from '../place.js';
import { RequestDialog } from '../request/request.js';
import { WhoseGroup } from '../space/whose.js';
import { count, few, nameOf, number } from '../words.js';
import { SearchBox } from './search-box.js';

const PAGE = 50;
const MOST_GROUPS = 2;
const STATES = ['active', 'future', 'suspended', 'lost'];

export function Leases({ query }: { query: Query }): JSX.Element {
  const { q = '', within, label, state, after } = query;
  const { mayLease, status } = useLive();
  const [isRequesting, setRequesting] = useState(false);
  const filter = { q, within, label, state };
  const answer = useAnswer(
    // The page asks for one more lease than it shows, to learn whether there is a next page.
    async (client) => ({ filter, leases: await client.get('leases', { ...filter, after, limit: PAGE + 1 }) }),
    href('leases', query),
  );
  return (
    <>
      <Heading title="Leases">
        {status && <span class="quiet">{count(status.leases.count, 'lease')} in all</span>}
        {mayLease && (
          <button type="button" class="primary" onClick={() => setRequesting(true)}>
            New lease
          </button>
        )}
      </Heading>
      <div class="filters">
        <SearchBox
          label="Search by name, label, address or URL"
          value={q}
          onSearch={(text) => replacePlace('leases', { ...filter, q: text })}
        />
        <select
          aria-label="State"
          value={state ?? ''}
          onChange={(event) => replacePlace('leases', { ...filter, state: event.currentTarget.value })}
        >
          <option value="">Any state</option>
          {STATES.map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
        {Object.entries({ within, label }).map(
          ([key, value]) =>
            value && (
              <a
                key={key}
                class="button"
                href={href('leases', { ...filter, [key]: undefined })}
                aria-label={`Remove the filter ${key} ${value}`}
              >
                {key} {printable(value)} ✕
              </a>
            ),
        )}
      </div>
      <Loaded answer={answer}>
        {({ filter, leases }) => (
          <>
            {leases.length === 0 ? (
              <Nothing filter={filter} />
            ) : (
              <section class="card">
                <Table
                  headings={['Name', 'Groups', 'Labels', 'State', 'Ends']}
                  rows={leases.slice(0, PAGE).map(rowOf)}
                />
              </section>
            )}
            <nav class="actions" aria-label="Pages">
              {after && (
                <a class="button" href={href('leases', filter)}>
                  First page
                </a>
              )}
              {leases.length > PAGE && (
                <a
                  class="button"
                  href={href('leases', { ...filter, after: leases[PAGE - 1]?.addresses[0] })}
                  onClick={() => scrollTo(0, 0)}
                >
                  Next {PAGE}
                </a>
              )}
            </nav>
          </>
        )}
      </Loaded>
      {isRequesting && <RequestDialog onClose={() => setRequesting(false)} />}
    </>
  );
}

function rowOf(lease: LeaseJson): (JSX.Element | string | undefined)[] {
  const { id, name, streams, labels, state, keep, expires } = lease;
  const others = [...new Set(streams.flatMap((stream) => (stream.name === name ? [] : nameOf(stream))))];
  return [
    <>
      <a href={href('lease', { id })}>{nameOf(lease)}</a>
      {others.length > 0 && <small>also {few(others)}</small>}
    </>,
    <span key="groups" class="groups">
      {streams.slice(0, MOST_GROUPS).map((stream, index) => (
        <GroupLink key={index} address={stream.address}>
          {groupText(stream)}
        </GroupLink>
      ))}
      {streams.length > MOST_GROUPS && <small>and {number(streams.length - MOST_GROUPS)} more</small>}
    </span>,
    labelLinks(labels, 3),
    <StateBadge key="state" state={state} />,
    keep ? 'when released' : <When key="end" time={expires} />,
  ];
}

function Nothing({ filter }: { filter: Query }): JSX.Element {
  const { mayLease } = useLive();
  const url = parseStreamUrl(filter.q ?? '');
  if (url)
    return (
      <Card title="No lease matches">
        <WhoseGroup key={filter.q} address={formatAddress(url.address)} />
      </Card>
    );
  return (
    <section class="card">
      {Object.values(filter).some(Boolean) ? (
        <Empty>
          No lease matches. {filter.q && <a href={href('history', { q: filter.q })}>Look in the history</a>}
        </Empty>
      ) : (
        <Empty>
          There are no leases yet.{' '}
          {mayLease && (
            <>
              Ask for one with "New lease", or <a href={href('files')}>import the plan that you have</a>.
            </>
          )}
        </Empty>
      )}
    </section>
  );
}
