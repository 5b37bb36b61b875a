import { createHash } from 'node:crypto';
import { formatAddress, formatRange } from '../../../address/text.js';
import type { NMOS_ROUTES } from '../../../api/routes/nmos.js';
import type { MoveJson, SenderJson } from '../../../api/schemas/nmos.js';
import { Search } from '../../../leases/search/search.js';
import type { Controller, SenderView } from '../../../nmos/controller.js';
import { NmosError } from '../../../nmos/error.js';
import { gistOf, type Move, makeMove, previewMove } from '../../../nmos/move.js';
import { Refusal } from '../../host/api/request.js';
import { type Handlers, jsonList } from '../../host/api/router.js';
import { refuse } from '../leases/refusal.js';
import type { NmosClient } from './http/client.js';

type NmosRoute = keyof typeof NMOS_ROUTES;

const STATUS_OF = { unknown: 404, refused: 409, device: 502 };
const byLabel = new Intl.Collator('en', { numeric: true }).compare;

const tokenOf = (move: Move): string => createHash('sha256').update(gistOf(move)).digest('hex').slice(0, 32);

function fits(search: Search, { id, label, device, lease, reason, addresses }: SenderView): boolean {
  return (
    [id, label, device, lease, reason].some((text) => search.isIn(text)) ||
    addresses.some((address) => search.fitsStream({ address }))
  );
}

export function nmosHandlers(controller: Controller, client: NmosClient): Handlers<NmosRoute> {
  const moveJson = (move: Move, moved: boolean): MoveJson => ({
    id: move.sender.id,
    label: move.sender.label,
    on: move.isOn,
    legs: move.legs.map(({ from, to, within }) => ({
      from: from === undefined ? undefined : formatAddress(from),
      to: to === undefined ? undefined : formatAddress(to),
      within: within && formatRange(within),
    })),
    receivers: move.listeners.map(({ receiver, by, isOn, result, reason }) => ({
      id: receiver.id,
      label: receiver.label,
      device: controller.inventory.deviceOf(receiver)?.label,
      by,
      on: isOn,
      result: moved ? result : undefined,
      reason,
    })),
    warnings: move.warnings,
    moved,
    confirm: moved ? undefined : tokenOf(move),
  });

  return {
    'GET /v1/senders': ({ q, state, limit }) => {
      const search = Search.of(q);
      const senders = controller
        .list()
        .filter((sender) => (state ?? sender.state) === sender.state && (!search || fits(search, sender)))
        .map((sender): SenderJson => ({ ...sender, addresses: sender.addresses.map(formatAddress) }))
        .sort((a, b) => byLabel(a.label, b.label) || (a.id < b.id ? -1 : 1));
      return jsonList(senders.slice(0, limit), (sender) => sender);
    },
    'GET /v1/jwks.json': () => ({ keys: client.publicKeys() }),
    'POST /v1/sender/move': async ({ sender, confirm }, { by }) => {
      try {
        if (confirm === undefined) return moveJson(await previewMove(controller, sender), false);
        return moveJson(await makeMove(controller, sender, (move) => tokenOf(move) === confirm, by), true);
      } catch (error) {
        if (error instanceof NmosError) throw new Refusal(STATUS_OF[error.fault], error.message);
        return refuse(error);
      }
    },
  };
}
