import type { Daemon, Service } from '../service.js';

export async function startGrib(_daemon: Daemon): Promise<Service> {
  return {};
}
