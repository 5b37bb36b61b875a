import type { JSX } from 'preact';
import { printable } from '../../address/printable.js';
import { changesOf } from '../../api/changes.js';
import { useAnswer } from '../live.js';
import { Empty, Heading, Loaded, Table } from '../parts.js';
import { href, type Query, replacePlace } from '../place.js';
import { dateOf, few, nameOf } from '../words.js';
import { SearchBox } from './search-box.js';

const LIMIT = 200;

export function History({ query: { q = '' } }: { query: Query }): JSX.Element {
  return (
    <>
      <Heading title="History" />
      <div class="filters">
        <SearchBox
          label="A group, a name, a label or a prefix"
          value={q}
          onSearch={(text) => replacePlace('history', { q: text })}
        />
      </div>
      <section class="card">
        {q ? (
          <Entries q={q} />
        ) : (
          <Empty>Give a group or a name to see who held it, and who made each change.</Empty>
        )}
      </section>
    </>
  );
}

/** Shows the history entries that match `q`, newest first. */
export function Entries({ q }: { q: string }): JSX.Element {
  const answer = useAnswer((client) => client.get('history', { q, limit: LIMIT }), q);
  return (
    <Loaded answer={answer}>
      {(entries) => {
        if (entries.length === 0) return <Empty>The history has nothing on that.</Empty>;
        const changes = changesOf(entries);
        const rows = entries.map((entry, index) => [
          <time key="time" dateTime={entry.time}>
            {dateOf(entry.time)}
          </time>,
          entry.action,
          entry.id === q ? (
            nameOf(entry)
          ) : (
            <a key="name" href={href('lease', { id: entry.id })}>
              {nameOf(entry)}
            </a>
          ),
          <span key="groups" class="code">
            {few(entry.addresses)}
          </span>,
          printable(entry.by),
          printable(changes[index] ?? ''),
        ]);
        return (
          <>
            <Table headings={['When', 'What', 'Name', 'Groups', 'By', 'Change']} rows={rows.reverse()} />
            {entries.length === LIMIT && (
              <p class="quiet">These are the newest {LIMIT}. "mascctl history" has the rest.</p>
            )}
          </>
        );
      }}
    </Loaded>
  );
}
