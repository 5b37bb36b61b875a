import type { MzapSettings } from '../../../mzap/settings.js';
import type { Service } from '../../host/service.js';

/** Learns and announces scope zones (RFC 2776). */
export const mzapService: Service<'zone' | 'mzap'> = {
  config: ['mzap'],
  problems: { zone: 'warning', mzap: 'warning' },
  logsItself: ['zone'],
  isOn: ({ mzap }) => Boolean(mzap?.interfaces.length),
  whileOff: { 'GET /v1/zones': () => ({ interfaces: [], zones: [], problems: [] }) },
  async load() {
    const { RunningMzap } = await import('./running.js');
    const { requireDeviceSockets } = await import('../../../system/udp/device-socket.js');
    const devices = await requireDeviceSockets('mzap');
    return (daemon) => new RunningMzap(daemon, daemon.config.mzap as MzapSettings, devices);
  },
};
