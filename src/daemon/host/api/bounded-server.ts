import { createServer, type RequestListener, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { REQUEST_MS, rawRefusal, watchBody } from './body-deadline.js';

/** Requests on one connection that may await their answers. Each holds its answer in memory. */
const MAX_PIPELINED = 16;

/** Takes a new connection through what comes before HTTP, and calls `serve` with the socket that carries HTTP. */
export type Opening = (socket: Socket, serve: (ready: Socket) => void) => void;

/**
 * An HTTP server whose clients cannot use up the descriptors that sessions need. Past `maxConnections` the one
 * that has been idle longest goes, so that silent clients cannot lock others out. If none is idle, the newest goes.
 * A connection that is still in its `opening` counts as idle.
 */
export function boundedServer(
  maxConnections: number,
  listener: RequestListener,
  opening: Opening = (socket, serve) => serve(socket),
): { server: Server; stop(): void } {
  /** The unanswered requests of each connection, in the order of their last use. */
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
    // Node's limit on a whole request is one for all of them, and would cut an upload off.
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
  // Node's own listener starts to parse HTTP, which must wait for the opening.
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
