import { once } from 'node:events';
import type { RequestListener } from 'node:http';
import type { Endpoint } from '../../../config/hosts.js';
import { formatEndpoint } from '../../../config/hosts.js';
import { causeOf, StartError } from '../../../system/errors.js';
import { boundedServer, type Opening } from '../../host/api/bounded-server.js';

/** Each open web page holds one for its events. */
const MAX_CONNECTIONS = 256;
const IDLE_MS = 10_000;

/** Serves HTTP over TCP. Returns the way to stop. */
export async function serveOnPort(
  endpoint: Endpoint,
  listener: RequestListener,
  opening: Opening,
): Promise<() => void> {
  const { server, stop } = boundedServer(MAX_CONNECTIONS, listener, opening);
  server.timeout = IDLE_MS;
  try {
    await once(server.listen(endpoint), 'listening');
  } catch (error) {
    throw new StartError(
      `cannot serve HTTP on ${formatEndpoint(endpoint)}: ${causeOf(error)}; set http.listen to another address or port`,
    );
  }
  // A failed accept must not end the daemon.
  server.on('error', () => {});
  return stop;
}
