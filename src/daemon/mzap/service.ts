import type { Daemon, Service } from '../service.js';

export async function startMzap(_daemon: Daemon): Promise<Service> {
  return {};
}
