import type { SenderJson } from '../../../api/schemas/nmos.js';
import type { Listing } from '../control.js';

export const SENDERS: Listing<SenderJson> = {
  headings: ['LABEL', 'DEVICE', 'GROUPS', 'ON', 'STATE', 'ID', 'NOTE'],
  none: 'No NMOS sender is known. They come from nmos.registries in the config.',
  rows: ({ label, device = '', addresses, on, state, id, reason }) => [
    [
      label,
      device,
      addresses.join(', '),
      on === undefined ? '' : on ? 'on' : 'off',
      state,
      id,
      state === 'leased' || (state === 'observed' && addresses.length > 0) ? '' : reason,
    ],
  ],
};
