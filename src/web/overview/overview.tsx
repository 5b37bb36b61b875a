import type { JSX } from 'preact';
import { printable } from '../../address/printable.js';
import { addressesWithin } from '../../address/words.js';
import type { PendingJson, PrefixesJson, StatusJson } from '../../api/types.js';
import { useAnswer, useLive } from '../live.js';
import { Badge, Card, Empty, Heading, Loaded, Notice, Table, When } from '../parts.js';
import { href } from '../place.js';
import { Spaces } from '../space/spaces.js';
import { addresses, count, duration, number, sentence } from '../words.js';
import { PeerDiagram } from './peer-diagram.js';

export function Overview(): JSX.Element {
  const { status, events, lostSince } = useLive();
  const answer = useAnswer((client) =>
    Promise.all([client.get('peers'), client.get('prefixes'), client.get('map')]),
  );
  return (
    <>
      <Heading title="Overview">
        {status && (
          <span class="quiet">
            mascd {status.version}, started <When time={status.started} />
          </span>
        )}
      </Heading>
      {status && !lostSince && <Verdict status={status} />}
      <Loaded answer={answer}>
        {([peers, prefixes, map]) => (
          <div class="cards">
            <div>
              <Card title="This node and its peers">
                {status && <PeerDiagram status={status} peers={peers} />}
              </Card>
              <Card title="Pending claims">
                <Pending {...prefixes} />
              </Card>
              <Card title="Latest events">
                {events.length === 0 && <Empty>Nothing has happened since this page was opened.</Empty>}
                <ul class="events">
                  {events.map(({ time, level, text }) => (
                    <li key={time + text}>
                      <time class="quiet" dateTime={time}>
                        {new Date(time).toLocaleTimeString()}
                      </time>
                      <span>
                        {level !== 'info' && <Badge tone={level === 'warn' ? 'warn' : 'bad'}>{level}</Badge>}{' '}
                        {printable(text)}
                      </span>
                    </li>
                  ))}
                </ul>
              </Card>
            </div>
            <div>
              {' '}
              <Card title="How full the space is">
                {status && status.leases.capacity > 0 && (
                  <p>
                    <a href={href('leases')}>{count(status.leases.count, 'lease')}</a>{' '}
                    {status.leases.count === 1 ? 'takes' : 'take'} {number(status.leases.addresses)} of the{' '}
                    {addresses(status.leases.capacity)} that this node leases from.
                  </p>
                )}
                <Spaces map={map} peers={peers} />
              </Card>
            </div>
          </div>
        )}
      </Loaded>
    </>
  );
}

function Verdict({
  status: { problems, peers, leases, pending, unmet },
}: {
  status: StatusJson;
}): JSX.Element {
  if (problems.length > 0)
    return (
      <>
        {problems.map(({ severity, text }) => (
          <Notice key={text} tone={severity === 'critical' ? 'bad' : 'warn'}>
            <strong>{severity === 'critical' ? 'Critical' : 'Warning'}:</strong> {sentence(text)}
          </Notice>
        ))}
      </>
    );
  // Peers that are down get a notice here, because the daemon reports them as a problem only after some time.
  const down = peers.configured - peers.established;
  if (down > 0)
    return (
      <Notice tone="warn">
        <strong>
          {number(down)} of {count(peers.configured, 'peer')} {down === 1 ? 'is' : 'are'} not connected.
        </strong>{' '}
        What is held stays held. The cause is under each peer below.
      </Notice>
    );
  return (
    <Notice tone="good">
      <strong>All is well.</strong> {peers.configured > 0 && 'Every peer is connected. '}
      {leases.capacity === 0 &&
        pending + unmet.length === 0 &&
        'This node has no addresses to lease yet: set leases.ranges in its config, or ask for space with "mascctl claim".'}
    </Notice>
  );
}

function Pending({ pending, unmet }: PrefixesJson): JSX.Element {
  const rows = [
    ...pending.map((claim) => [
      <a key="prefix" class="code" href={href('space', { range: claim.prefix })}>
        {claim.prefix}
      </a>,
      `${claim.kind}, ${claim.set}`,
      waitsFor(claim),
    ]),
    ...unmet.map(({ addresses: wanted, within, set, text, claimIn }) => [
      addressesWithin(wanted, within, undefined, count),
      `not claimed yet, ${set}`,
      claimIn === undefined ? sentence(text) : `The claim goes out in ${duration(claimIn)}.`,
    ]),
  ];
  if (rows.length === 0) return <Empty>No claim is waiting, and no demand is unmet.</Empty>;
  return <Table headings={['Space', 'Claim', 'Waits for']} rows={rows} />;
}

function waitsFor({ winBy, wonIn, blocked, awaiting = [] }: PendingJson): string {
  const others = [blocked, ...awaiting.filter((words) => !blocked?.includes(words))];
  const period = winBy !== 'confirmation' && wonIn > 0 && `Its waiting period ends in ${duration(wonIn)}`;
  return [...others, period].flatMap((words) => (words ? sentence(words) : [])).join(' ');
}
