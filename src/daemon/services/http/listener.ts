import { once } from 'node:events';
import type { RequestListener } from 'node:http';
import type { Endpoint } from '../../../config/hosts.js';
import { formatEndpoint } from '../../../config/hosts.js';
import { causeOf, StartError } from '../../../system/errors.js';
import { boundedServer, type Opening } from '../../host/api/bounded-server.js';

/** The port serves at most this many connections at a time. Each open web page holds one for its event stream. */
const MAX_CONNECTIONS = 256;
const IDLE_MS = 10_000;

/** Serves HTTP on a TCP port, and returns a function that stops the server. */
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
  // A failed accept, as when file descriptors run out, must not end the daemon.
  server.on('error', () => {});
  return stop;
}
