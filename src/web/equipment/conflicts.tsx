import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../address/printable.js';
import { groupText } from '../../address/words.js';
import type { AdoptedJson, ConflictJson, SightingJson } from '../../api/schemas/sighting.js';
import { Dialog, useTask } from '../forms.js';
import { SearchBox } from '../leases/search-box.js';
import { useAnswer, useLive } from '../live.js';
import { Badge, Card, Empty, GroupLink, Heading, Loaded, More, Notice, Table, When } from '../parts.js';
import { type Query, replacePlace } from '../place.js';
import { count, number, sentence } from '../words.js';

const SHOWN = 100;
const KINDS: Record<ConflictJson['kind'], string> = {
  duplicate: 'two senders',
  source: 'wrong sender',
  foreign: "another domain's",
  ethernet: 'same Ethernet address',
  unleased: 'not leased',
};

export function Conflicts({ query: { q = '' } }: { query: Query }): JSX.Element {
  const { client, mayLease } = useLive();
  const [adoption, setAdoption] = useState<AdoptedJson>();
  const { failure, run } = useTask();
  const answer = useAnswer(
    (client) =>
      Promise.all([
        client.get('conflicts', { q, limit: SHOWN + 1 }),
        client.get('sightings', { q, limit: SHOWN + 1 }),
      ]),
    q,
  );
  const preview = (groups?: string[]): Promise<void> =>
    run(async () => setAdoption(await client.post('sightings/adopt', { groups, dryRun: true })));
  const rowOf = ({ kind, address, text }: ConflictJson): (JSX.Element | string | false)[] => [
    <GroupLink key="group" address={address} />,
    <Badge key="kind" tone={kind === 'unleased' || kind === 'ethernet' ? 'warn' : 'bad'}>
      {KINDS[kind]}
    </Badge>,
    sentence(text),
    mayLease && kind === 'unleased' && (
      <button key="adopt" type="button" aria-label={`Adopt ${address}`} onClick={() => preview([address])}>
        Adopt
      </button>
    ),
  ];
  return (
    <>
      <Heading title="Conflicts">
        {mayLease && !q && answer.data?.[0].some(({ kind }) => kind === 'unleased') && (
          <button type="button" class="primary" onClick={() => preview()}>
            Adopt all that is not leased
          </button>
        )}
      </Heading>
      <div class="filters">
        <SearchBox
          label="Search by group, source, name or place"
          value={q}
          onSearch={(text) => replacePlace('conflicts', { q: text })}
        />
      </div>
      {failure}
      <Loaded answer={answer}>
        {([conflicts, sightings]) => (
          <>
            <section class="card">
              {conflicts.length === 0 ? (
                <Empty>{q ? 'No conflict matches.' : 'No conflicts are seen.'}</Empty>
              ) : (
                <Table
                  headings={['Group', 'Kind', 'What is wrong', 'Actions']}
                  rows={conflicts.slice(0, SHOWN).map(rowOf)}
                />
              )}
              <More of={conflicts} shown={SHOWN} />
            </section>
            <Card title="Groups seen in use">
              {sightings.length === 0 ? (
                <Empty>
                  {q
                    ? 'None matches.'
                    : 'None. mascd sees groups through sap or nmos in its config, or when a script reports them.'}
                </Empty>
              ) : (
                <Table
                  headings={['Group', 'Name', 'Source', 'Where', 'Via', 'Last seen']}
                  rows={sightings.slice(0, SHOWN).map(sightingRow)}
                />
              )}
              <More of={sightings} shown={SHOWN} />
            </Card>
          </>
        )}
      </Loaded>
      {adoption && <AdoptDialog preview={adoption} onClose={() => setAdoption(undefined)} />}
    </>
  );
}

function sightingRow(sighting: SightingJson): (JSX.Element | string | undefined)[] {
  const { address, name = '', source, where = '', vias, idle, lastSeen } = sighting;
  return [
    <>
      <GroupLink address={address}>{groupText(sighting)}</GroupLink> {idle && <Badge tone="plain">off</Badge>}
    </>,
    printable(name),
    source && (
      <span key="source" class="code">
        {source}
      </span>
    ),
    printable(where),
    vias.join(', ').toUpperCase(),
    <When key="seen" time={lastSeen} />,
  ];
}

function AdoptDialog({ preview, onClose }: { preview: AdoptedJson; onClose: () => void }): JSX.Element {
  const { client } = useLive();
  const { adopted, refused, warnings } = preview;
  // The groups are adopted by address, so that a group that appeared after the preview is not adopted unseen.
  // One request may name at most 1,000 groups.
  const adopt = async (): Promise<void> => {
    for (let at = 0; at < adopted.length; at += 1000) {
      const groups = adopted.slice(at, at + 1000).map(({ address }) => address);
      const [first] = (await client.post('sightings/adopt', { groups })).refused;
      if (first) throw new Error(`Not all were adopted: ${first.reason}`);
    }
  };
  return (
    <Dialog
      title={`Adopt ${count(adopted.length, 'group')}?`}
      action="Adopt"
      onSubmit={adopt}
      onClose={onClose}
    >
      <p>
        Each gets a kept lease, so that it is given to nobody else. Anybody can announce a group, so check
        that you know these.
      </p>
      {[...refused.map(({ reason }) => reason), ...warnings].slice(0, 5).map((text) => (
        <Notice key={text} tone="warn">
          {sentence(text)}
        </Notice>
      ))}
      <Table
        headings={['Group', 'Lease']}
        rows={adopted.slice(0, SHOWN).map(({ address, name }) => [
          <span key="group" class="code">
            {address}
          </span>,
          printable(name),
        ])}
      />
      {adopted.length > SHOWN && <p class="quiet">And {number(adopted.length - SHOWN)} more.</p>}
    </Dialog>
  );
}
