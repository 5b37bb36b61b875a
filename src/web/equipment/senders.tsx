import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../address/printable.js';
import type { MoveJson, SenderJson } from '../../api/schemas/nmos.js';
import { Dialog, useTask } from '../forms.js';
import { SearchBox } from '../leases/search-box.js';
import { useAnswer, useLive } from '../live.js';
import { Badge, Card, Empty, GroupLink, Heading, Loaded, More, Notice, Table, type Tone } from '../parts.js';
import { href, type Query, replacePlace } from '../place.js';
import { count, sentence } from '../words.js';

const SHOWN = 100;
const TONES: Record<SenderJson['state'], Tone> = {
  reading: 'plain',
  observed: 'plain',
  unset: 'plain',
  leased: 'good',
  waiting: 'warn',
  unleased: 'warn',
  astray: 'warn',
  conflict: 'bad',
  contested: 'bad',
  unreachable: 'bad',
  missing: 'warn',
};
const RESULT_TONES = { moved: 'good', left: 'warn', failed: 'bad' } as const;

export function Senders({ query: { q = '', state } }: { query: Query }): JSX.Element {
  const { client, user } = useLive();
  const [preview, setPreview] = useState<MoveJson>();
  const [outcome, setOutcome] = useState<MoveJson>();
  const { failure, run } = useTask();
  const answer = useAnswer(
    (client) => client.get('senders', { q, state, limit: SHOWN + 1 }),
    href('senders', { q, state }),
  );
  const ask = async (sender: string): Promise<void> => {
    await run(async () => setPreview(await client.post('sender/move', { sender })));
    // The page scrolls to the top, because an error message would appear there.
    scrollTo(0, 0);
  };
  const rowOf = (sender: SenderJson): (JSX.Element | string | false | undefined)[] => {
    const { id, label, device, format, on, addresses, state, reason, lease } = sender;
    return [
      <>
        {printable(label || id)}
        <small>
          {printable([device, format, on !== undefined && (on ? 'on' : 'off')].filter(Boolean).join(' · '))}
        </small>
      </>,
      addresses.length > 0 && (
        <span key="groups" class="groups">
          {addresses.map((address, leg) => (
            <GroupLink key={leg} address={address} />
          ))}
        </span>
      ),
      <>
        <Badge tone={TONES[state]}>{state}</Badge>
        {state !== 'leased' && <small>{sentence(reason)}</small>}
      </>,
      lease && (
        <a key="lease" href={href('leases', { q: lease })}>
          {printable(lease)}
        </a>
      ),
      user.role === 'admin' && on && (
        <button
          key="move"
          type="button"
          aria-label={`Move ${printable(label || id)}`}
          onClick={() => ask(id)}
        >
          Move…
        </button>
      ),
    ];
  };
  return (
    <>
      <Heading title="NMOS senders" />
      <div class="filters">
        <SearchBox
          label="Search by label, device, group or ID"
          value={q}
          onSearch={(text) => replacePlace('senders', { q: text, state })}
        />
        <select
          aria-label="State"
          value={state ?? ''}
          onChange={(event) => replacePlace('senders', { q, state: event.currentTarget.value })}
        >
          <option value="">Any state</option>
          {Object.keys(TONES).map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
      </div>
      {failure}
      {outcome && (
        <Card title={`${printable(outcome.label)} was ${outcome.moved ? '' : 'not '}moved`}>
          <Move move={outcome} />
        </Card>
      )}
      <Loaded answer={answer}>
        {(senders) => (
          <section class="card">
            {senders.length === 0 ? (
              <Empty>
                {q || state
                  ? 'No sender matches.'
                  : 'No senders. mascd finds them in the registries under nmos in its config.'}
              </Empty>
            ) : (
              <Table
                headings={['Sender', 'Groups', 'State', 'Lease', 'Actions']}
                rows={senders.slice(0, SHOWN).map(rowOf)}
              />
            )}
            <More of={senders} shown={SHOWN} />
          </section>
        )}
      </Loaded>
      {preview && (
        <Dialog
          title={`Move ${printable(preview.label)}?`}
          action="Move"
          isDestructive
          onSubmit={async () =>
            setOutcome(await client.post('sender/move', { sender: preview.id, confirm: preview.confirm }))
          }
          onClose={() => setPreview(undefined)}
        >
          {preview.on && (
            <p>
              This sender is on air. Its{' '}
              {count(preview.receivers.filter(({ on }) => on !== false).length, 'known receiver')} will lose
              the stream for a moment.
            </p>
          )}
          <Move move={preview} />
        </Dialog>
      )}
    </>
  );
}

function Move({ move: { legs, receivers, warnings } }: { move: MoveJson }): JSX.Element {
  return (
    <>
      {warnings.map((text) => (
        <Notice key={text} tone="warn">
          {sentence(text)}
        </Notice>
      ))}
      <Table
        headings={['Leg', 'From', 'To']}
        rows={legs.map(({ from = 'not set', to, within }, index) => [
          String(index + 1),
          printable(from),
          to ?? `a free group${within ? ` in ${within}` : ''}`,
        ])}
      />
      <Table
        headings={['Receiver', 'Device', 'Switched', 'Result']}
        rows={receivers.map(({ id, label, device = '', on, result, reason }) => [
          printable(label || id),
          printable(device),
          on === undefined ? '' : on ? 'on' : 'off',
          (result ?? reason) && (
            <>
              {result && <Badge tone={RESULT_TONES[result]}>{result}</Badge>} {reason && sentence(reason)}
            </>
          ),
        ])}
      />
    </>
  );
}
