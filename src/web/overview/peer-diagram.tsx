import type { JSX } from 'preact';
import { printable } from '../../address/printable.js';
import type { PeerJson, StatusJson } from '../../api/types.js';
import { Badge, Empty } from '../parts.js';
import { count, sentence } from '../words.js';

const MOST_OF_A_ROLE = 12;

/**
 * Draws this node among its peers: parents above it, siblings and internal peers beside it, and children
 * below it.
 */
export function PeerDiagram({
  status,
  peers,
}: {
  status: StatusJson;
  peers: readonly PeerJson[];
}): JSX.Element {
  const boxes = (role: PeerJson['role']): JSX.Element[] => {
    // Peers that are down come first, so that connected peers never push them out of a shortened list.
    const all = peers.filter((peer) => peer.role === role).sort((a, b) => Number(isUp(a)) - Number(isUp(b)));
    const rest = all.slice(MOST_OF_A_ROLE);
    return [
      ...all
        .slice(0, MOST_OF_A_ROLE)
        .map((peer) => <Peer key={`${peer.address} ${peer.port}`} peer={peer} />),
      ...(rest.length > 0
        ? [
            <li key={role} class="quiet">
              {count(rest.length, `more ${role} peer`)}, {rest.filter(isUp).length} of them connected
            </li>,
          ]
        : []),
    ];
  };
  const [parents, siblings, children] = [boxes('parent'), boxes('sibling'), boxes('child')];
  return (
    <div class="family">
      {parents.length > 0 && <ul aria-label="Parents">{parents}</ul>}
      <div>
        {siblings.length > 0 && <ul aria-label="Siblings">{siblings}</ul>}
        <ul class="own" aria-label="This domain">
          <li class="self">
            <small>this node</small>
            <strong>{status.domain}</strong>
            <span class="code">{status.node}</span>
          </li>
          {boxes('internal')}
        </ul>
      </div>
      {children.length > 0 && <ul aria-label="Children">{children}</ul>}
      {peers.length === 0 && <Empty>This node has no peers.</Empty>}
    </div>
  );
}

function isUp({ state }: PeerJson): boolean {
  return state === 'established';
}

function Peer({ peer }: { peer: PeerJson }): JSX.Element {
  const { name, role, domain, address, state, disabled, lastError, reason } = peer;
  return (
    <li>
      <small>
        {role} · {domain}
      </small>
      <strong>{name ? printable(name) : address}</strong>
      <Badge tone={isUp(peer) ? 'good' : disabled ? 'plain' : 'bad'}>
        {disabled ? 'disabled' : isUp(peer) ? state : `down: ${state}`}
      </Badge>
      {!isUp(peer) && <small>{sentence(lastError?.text ?? reason)}</small>}
    </li>
  );
}
