import { createServer, type RequestListener, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { REQUEST_MS, rawRefusal, watchBody } from './body-deadline.js';

/**
 * At most this many requests on one connection may be unanswered, because each holds its response in memory. One more
 * closes the connection.
 */
const MAX_PIPELINED = 16;

/**
 * An `Opening` does whatever must precede HTTP on a new connection, such as the TLS handshake. It then calls `serve`
 * with the socket that carries HTTP.
 */
export type Opening = (socket: Socket, serve: (ready: Socket) => void) => void;

/**
 * Creates an HTTP server whose clients cannot use up the file descriptors that MASC sessions need. Beyond
 * `maxConnections`, the connection that has been idle longest is closed, so that silent clients cannot lock others out.
 * If no other connection is idle, the newest is closed. A connection that is still in its `opening` counts as idle.
 */
export function boundedServer(
  maxConnections: number,
  listener: RequestListener,
  opening: Opening = (socket, serve) => serve(socket),
): { server: Server; stop(): void } {
  /**
   * `open` counts the unanswered requests of each connection. The connection that was used least recently comes first.
   */
  const open = new Map<Socket, number>();
  const speaksHttp = new WeakSet<Socket>();
  const count = (socket: Socket, change: number): void => {
    const before = open.get(socket);
    if (before !== undefined && open.delete(socket)) open.set(socket, before + change);
  };
  const track = (socket: Socket): void => {
    open.set(socket, 0);
    socket.once('close', () => open.delete(socket));
  };
  const refusal = rawRefusal(
    '503 Service Unavailable',
    `too many connections: at most ${maxConnections} are served at a time`,
  );

  const server = createServer(
    // Node's `requestTimeout` is off, because it is the same for all requests and would cut a long upload off.
    // `watchBody` limits the time instead.
    { headersTimeout: REQUEST_MS, requestTimeout: 0, connectionsCheckingInterval: 1000 },
    (request, response) => {
      const { socket } = request;
      if ((open.get(socket) ?? Infinity) >= MAX_PIPELINED) return void socket.destroy();
      count(socket, 1);
      response.once('close', () => count(socket, -1));
      watchBody(request, response);
      listener(request, response);
    },
  );
  // Node's own connection listener starts to parse HTTP at once, so it is removed here and called only when `opening`
  // has finished.
  const parsers = server.listeners('connection');
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    track(socket);
    opening(socket, (ready) => {
      if (!open.has(socket)) return void ready.destroy();
      if (ready !== socket && open.delete(socket)) track(ready);
      speaksHttp.add(ready);
      for (const parse of parsers) parse.call(server, ready);
    });
    if (open.size <= maxConnections) return;
    const [idlest = socket] = [...open].find(([, unanswered]) => unanswered === 0) ?? [];
    open.delete(idlest);
    if (speaksHttp.has(idlest)) idlest.write(refusal);
    idlest.destroy();
  });
  const stop = (): void => {
    server.close();
    for (const socket of open.keys()) socket.destroy();
  };
  return { server, stop };
}
