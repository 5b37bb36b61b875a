import type { SapConfig } from '../../../config/sections/sap.js';
import type { Service } from '../../host/service.js';

/** Listens to SAP announcements (RFC 2974), and records their groups as seen in use. */
export const sapService: Service<'sap'> = {
  config: ['sap'],
  unordered: ['sap.interfaces', 'sap.groups'],
  problems: { sap: 'warning' },
  isOn: ({ sap }) => Boolean(sap?.interfaces.length),
  async load() {
    const { RunningSap } = await import('./running.js');
    const { requireDeviceSockets } = await import('../../../system/udp/device-socket.js');
    const devices = await requireDeviceSockets('sap');
    return (daemon) => new RunningSap(daemon, daemon.config.sap as SapConfig, devices);
  },
};
