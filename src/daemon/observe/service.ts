import type { Daemon, Service } from '../service.js';

export async function startObserving(_daemon: Daemon): Promise<Service> {
  return {};
}
