import type { Daemon, Service } from '../service.js';

export async function startSap(daemon: Daemon): Promise<Service> {
  daemon.problems.add(['sap'], () =>
    daemon.config.sap
      ? [{ kind: 'sap', text: 'This build cannot listen to SAP. Remove sap from the config.' }]
      : [],
  );
  return {};
}
