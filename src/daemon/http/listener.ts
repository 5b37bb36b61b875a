import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { Endpoint } from '../../config/config.js';
import { causeOf, StartError } from '../errors.js';
import { formatEndpoint } from '../tcp/network.js';

/** Anyone who reaches the port can connect, and must not use up the descriptors that sessions need. */
const MAX_CONNECTIONS = 64;
const REQUEST_MS = 5000;
const IDLE_MS = 10_000;

/** Serves HTTP over TCP. Returns the way to stop. */
export async function serveOnPort(endpoint: Endpoint, listener: RequestListener): Promise<() => void> {
  const server = createServer(
    { headersTimeout: REQUEST_MS, requestTimeout: REQUEST_MS, connectionsCheckingInterval: 1000 },
    listener,
  );
  server.maxConnections = MAX_CONNECTIONS;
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
  return () => {
    server.close();
    server.closeAllConnections();
  };
}
