import { canonicalHost, ParseError, parseIdentifier } from '../../../../address/text.js';
import type { PeerJson } from '../../../../api/types.js';
import type { PeerStatus } from '../../../../masc/session/session.js';
import { Refusal } from '../../../host/api/request.js';
import type { Handler } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';
import { domainJson, peerJson } from '../json.js';

export function peers(daemon: Daemon): Handler<'GET /v1/peers'> {
  return ({ peer }) =>
    (peer === undefined ? daemon.node.peers() : [findPeer(daemon.node.peers(), peer)]).map((status) =>
      detailed(daemon, status),
    );
}

export function steerPeer(daemon: Daemon): Handler<'POST /v1/peer'> {
  return ({ peer, action }) => {
    const { settings, disabled } = findPeer(daemon.node.peers(), peer);
    if (action === 'reset' && disabled)
      throw new Refusal(409, `${settings.address} is disabled; use "peer enable"`);
    daemon.node.steerPeer(settings.address, action);
    return detailed(daemon, findPeer(daemon.node.peers(), settings.address));
  };
}

function detailed({ node, config }: Daemon, status: PeerStatus): PeerJson {
  const { address, maxClaims, passive, policy } = status.settings;
  return {
    ...peerJson(status),
    passive,
    tls: config.tls.has(address),
    disabled: status.disabled,
    traced: status.traced,
    claims: node.claimsFrom(address),
    maxClaims,
    policy: { ...policy, ignoreOrigins: policy.ignoreOrigins?.map(domainJson) },
  };
}

/**
 * Finds the peer that `text` names by its name or address. A domain ID also serves, if only one peer is in that domain.
 */
export function findPeer(all: readonly PeerStatus[], text: string): PeerStatus {
  const address = parsed(canonicalHost, text);
  const domain = parsed(parseIdentifier, text);
  const named = all.find(({ settings }) => settings.name === text || settings.address === address);
  const found = named ? [named] : all.filter(({ settings }) => settings.domain === domain);
  if (found.length > 1)
    throw new Refusal(400, `domain ${text} has ${found.length} peers; give a name or an address`);
  if (!found[0]) throw new Refusal(404, `no peer is ${JSON.stringify(text)}; see "show peers"`);
  return found[0];
}

function parsed<T>(parse: (text: string) => T, text: string): T | undefined {
  try {
    return parse(text);
  } catch (error) {
    if (error instanceof ParseError) return undefined;
    throw error;
  }
}
