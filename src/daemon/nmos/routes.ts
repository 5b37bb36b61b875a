import { createHash } from 'node:crypto';
import { formatAddress, formatRange } from '../../address/text.js';
import type { NMOS_ROUTES } from '../../api/routes/nmos.js';
import type { MoveJson, SenderJson } from '../../api/schemas/nmos.js';
import type { Controller } from '../../nmos/controller.js';
import { NmosError } from '../../nmos/error.js';
import { gistOf, type Move, makeMove, previewMove } from '../../nmos/move.js';
import { Refusal } from '../control/request.js';
import { type Handlers, jsonList } from '../control/router.js';
import { refuse } from '../leases/refusal.js';

export type NmosRoute = keyof typeof NMOS_ROUTES;

const STATUS_OF = { unknown: 404, refused: 409, device: 502 };
const byLabel = new Intl.Collator('en', { numeric: true }).compare;

const tokenOf = (move: Move): string => createHash('sha256').update(gistOf(move)).digest('hex').slice(0, 32);

export function nmosHandlers(controller: Controller): Handlers<NmosRoute> {
  const moveJson = (move: Move, moved: boolean): MoveJson => ({
    id: move.sender.id,
    label: move.sender.label,
    on: move.isOn,
    legs: move.legs.map(({ from, to, within }) => ({
      from: from === undefined ? undefined : formatAddress(from),
      to: to === undefined ? undefined : formatAddress(to),
      within: within && formatRange(within),
    })),
    receivers: move.listeners.map(({ receiver, by, result, reason }) => ({
      id: receiver.id,
      label: receiver.label,
      device: controller.plant.deviceOf(receiver)?.label,
      by,
      result: moved ? result : undefined,
      reason,
    })),
    warnings: move.warnings,
    moved,
    confirm: moved ? undefined : tokenOf(move),
  });

  return {
    'GET /v1/senders': ({ q = '', state, limit }) => {
      const wanted = q.toLowerCase();
      const senders = controller
        .list()
        .map((sender): SenderJson => ({ ...sender, addresses: sender.addresses.map(formatAddress) }))
        .filter((sender) => (state ?? sender.state) === sender.state)
        .filter(({ id, label, device, lease, addresses }) =>
          [id, label, device, lease, ...addresses].some((text) => text?.toLowerCase().includes(wanted)),
        )
        .sort((a, b) => byLabel(a.label, b.label) || (a.id < b.id ? -1 : 1));
      return jsonList(senders.slice(0, limit), (sender) => sender);
    },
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
