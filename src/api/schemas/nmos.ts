// These schemas describe NMOS senders, the move of a sender to other groups, and mascd's public key.
import { z } from 'zod';
import { wholeNumber } from '../../config/values.js';
import { choice } from '../../config/yaml/shapes.js';
import { SENDER_STATES } from '../../nmos/states.js';
import { address, flag, type Json, named, text } from './common.js';
import { field, searchText } from './search.js';

export const sendersRequest = z.strictObject({
  q: field(
    searchText,
    "A [search](../guides/search.md#search): any part of an ID, label, device, group, reason or lease's name, or a prefix or URL.",
  ),
  state: field(choice(SENDER_STATES), 'Only senders in this state.'),
  limit: field(wholeNumber('a number of senders, 1 or more', 1, 2 ** 32), 'The most senders to return.'),
});

export const sender = named('Sender', 'An NMOS sender. [nmos.md](../guides/nmos.md) explains the states.', {
  id: text.describe('Its IS-04 ID.'),
  label: text,
  addresses: z
    .array(address)
    .describe(
      'The groups that the sender is set to, first leg first. For a missing sender, the groups of its lease.',
    ),
  state: z.enum(SENDER_STATES),
  reason: text.describe('Why the sender is in that state, and what to do if anything is needed.'),
  on: flag.optional().describe('Whether it is switched on. Absent if that is not known.'),
  device: text.optional().describe("Its device's label."),
  format: text.optional().describe('`video`, `audio`, `data` or `mux`.'),
  lease: text.optional().describe('The name of the lease that has its groups.'),
});

export const moveRequest = z.strictObject({
  sender: searchText.min(1).describe("A sender's ID or label, or its lease's name."),
  confirm: searchText
    .optional()
    .describe('The `confirm` of a preview. Without it, the answer is a preview and nothing changes.'),
});

const movedLeg = named('MovedLeg', 'One leg of a sender that is moved.', {
  from: text.optional().describe('Where the leg sends before the move. Absent if that is not set.'),
  to: address
    .optional()
    .describe("The leg's new group. A preview has it only if the group has been chosen already."),
  within: text
    .optional()
    .describe('The range that the new group comes from. Absent if it may come from any range.'),
});

const movedReceiver = named('MovedReceiver', 'A receiver of a sender that is moved.', {
  id: text,
  label: text,
  device: text.optional(),
  by: z
    .enum(['subscription', 'address'])
    .describe('How mascd knows that the receiver listens to the sender.'),
  on: flag
    .optional()
    .describe(
      'Whether the receiver is switched on, which the move does not change. Absent if it cannot be read.',
    ),
  result: z
    .enum(['moved', 'left', 'failed'])
    .optional()
    .describe('What happened to the receiver. Absent in a preview.'),
  reason: text.optional().describe('Why it was not moved or will not be, or what to know about its move.'),
});

export const move = named('Move', 'The preview of a move, or its outcome.', {
  id: text,
  label: text,
  on: flag.describe('Whether the sender is switched on, which the move does not change.'),
  legs: z.array(movedLeg),
  receivers: z.array(movedReceiver),
  warnings: z.array(text),
  moved: flag.describe('False in a preview.'),
  confirm: text
    .optional()
    .describe(
      'Given in a preview. Send it back to make the move, which is refused with 409 if the sender or its receivers have changed since.',
    ),
});

const publicKey = named('PublicKey', 'A JSON Web Key (RFC 7517), with the parameters of RFC 7518 §6.', {
  kty: text.describe('`RSA` or `EC`.'),
  use: text.describe('Always `sig`.'),
  kid: text.optional().describe('`nmos.auth.key-id`, if that is set.'),
  n: text.optional().describe('The modulus of an RSA key.'),
  e: text.optional().describe('The exponent of an RSA key.'),
  crv: text.optional().describe('The curve of an EC key.'),
  x: text.optional().describe('The x coordinate of an EC key.'),
  y: text.optional().describe('The y coordinate of an EC key.'),
});

export const keySet = named('KeySet', 'A JSON Web Key Set (RFC 7517 §5).', {
  keys: z.array(publicKey).describe('Empty without `nmos.auth.key`.'),
});

export type PublicKeyJson = Json<typeof publicKey>;
export type SenderJson = Json<typeof sender>;
export type MoveJson = Json<typeof move>;
