import type { Daemon, Service } from '../service.js';

export async function startSystemd(_daemon: Daemon): Promise<Service> {
  return {};
}
