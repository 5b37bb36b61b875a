import type { Service } from '../../host/service.js';

/** Serves leases to MADCAP clients (RFC 2730). */
export const madcapService: Service<'madcap'> = {
  config: ['madcap'],
  needsRestart: ['madcap.listen'],
  unordered: ['madcap.listen'],
  problems: { madcap: 'critical' },
  isOn: ({ madcap }) => madcap !== undefined,
  load: async () => (await import('./running.js')).start,
};
