import type { FunctionComponent, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { groupText } from '../../address/words.js';
import { ownLabels } from '../../api/labels.js';
import type { LeaseJson, StreamJson } from '../../api/types.js';
import { useAnswer, useLive } from '../live.js';
import {
  Card,
  Facts,
  GroupLink,
  Heading,
  Loaded,
  labelLinks,
  Notice,
  StateBadge,
  Table,
  When,
} from '../parts.js';
import { warnings } from '../request/request.js';
import { count, dateOf, nameOf, sentence } from '../words.js';
import { type ChangeProps, EditDialog, ReleaseDialog, RemoveDialog, RenewDialog } from './changes.js';
import { Entries } from './history.js';

const FIRST_STREAMS = 100;
const ADVICE: Partial<Record<LeaseJson['state'], string>> = {
  suspended:
    'These addresses are in a clash, or their prefix is not held for now. The lease keeps them, and is active again once this domain alone holds them.',
  lost: 'These addresses are no longer in the space of this node. Move the streams to a new lease, then release this one.',
};

export function Lease({ id }: { id: string }): JSX.Element {
  const answer = useAnswer(
    async (client) =>
      (await client.get('leases', { q: id, limit: 10 })).find((each) => each.id === id) ?? null,
  );
  return (
    <Loaded answer={answer}>
      {(lease) => (
        <>
          {lease ? (
            <Running lease={lease} />
          ) : (
            <>
              <Heading title="Lease" />
              <Notice tone="plain">This lease has ended, or was never made here.</Notice>
            </>
          )}
          {id && (
            <Card title="History">
              <Entries q={id} />
            </Card>
          )}
        </>
      )}
    </Loaded>
  );
}

function Running({ lease }: { lease: LeaseJson }): JSX.Element {
  const { id, client, state, start, expires, keep, labels, streams } = lease;
  const { mayLease } = useLive();
  const [open, setOpen] = useState<{ Change: FunctionComponent<ChangeProps>; stream?: StreamJson }>();
  const [most, setMost] = useState(FIRST_STREAMS);
  const button = (text: string, Change: FunctionComponent<ChangeProps>, stream?: StreamJson): JSX.Element => (
    <button
      type="button"
      aria-label={stream && `${text} the stream on ${groupText(stream)}`}
      onClick={() => setOpen({ Change, stream })}
    >
      {text}
    </button>
  );
  const rows = streams.slice(0, most).map((stream) => [
    nameOf(stream),
    <GroupLink key="group" address={stream.address} />,
    stream.port && (
      <span key="port" class="code">
        {stream.port}
      </span>
    ),
    stream.source && (
      <span key="source" class="code">
        {stream.source}
      </span>
    ),
    labelLinks(ownLabels(stream, labels)),
    mayLease && (
      <span key="actions" class="actions">
        {button('Edit', EditDialog, stream)}
        {streams.some((other) => other !== stream && other.address === stream.address) &&
          button('Remove', RemoveDialog, stream)}
      </span>
    ),
  ]);
  return (
    <>
      <Heading title={nameOf(lease)}>
        {mayLease && (
          <>
            {button('Edit', EditDialog)}
            {!keep && button('Renew', RenewDialog)}
            {button('Release', ReleaseDialog)}
          </>
        )}
      </Heading>
      {ADVICE[state] && <Notice tone="bad">{ADVICE[state]}</Notice>}
      {warnings.get(id)?.map((text) => (
        <Notice key={text} tone="warn">
          {sentence(text)}
        </Notice>
      ))}
      <section class="card">
        <Facts
          facts={{
            State: <StateBadge state={state} />,
            Since: dateOf(start),
            Ends: keep ? (
              'When it is released; mascd renews it'
            ) : (
              <>
                {dateOf(expires)}, <When time={expires} />
              </>
            ),
            'MADCAP client': client,
            Labels: labelLinks(labels),
            ID: <span class="code">{id}</span>,
          }}
        />
      </section>
      <Card title={count(streams.length, 'stream')}>
        <Table headings={['Name', 'Group', 'Port', 'Source', 'Own labels', 'Actions']} rows={rows} />
        {streams.length > most && (
          <button type="button" onClick={() => setMost(Infinity)}>
            Show them all
          </button>
        )}
      </Card>
      {open && <open.Change lease={lease} stream={open.stream} onClose={() => setOpen(undefined)} />}
    </>
  );
}
