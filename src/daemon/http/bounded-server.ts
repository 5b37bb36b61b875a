import { createServer, type RequestListener, type Server } from 'node:http';
import type { Socket } from 'node:net';

const REQUEST_MS = 5000;
/** Requests on one connection that may await their answers. Each holds its answer in memory. */
const MAX_PIPELINED = 16;

/**
 * An HTTP server whose clients cannot use up the descriptors that sessions need. Past `maxConnections` the one
 * that has been idle longest goes, so that silent clients cannot lock others out. If none is idle, the newest goes.
 */
export function boundedServer(maxConnections: number, listener: RequestListener): Server {
  /** The unanswered requests of each connection, in the order of their last use. */
  const open = new Map<Socket, number>();
  const count = (socket: Socket, change: number): void => {
    const before = open.get(socket);
    if (before !== undefined && open.delete(socket)) open.set(socket, before + change);
  };
  const refusal = unavailable(`too many connections: at most ${maxConnections} are served at a time`);

  const server = createServer(
    { headersTimeout: REQUEST_MS, requestTimeout: REQUEST_MS, connectionsCheckingInterval: 1000 },
    (request, response) => {
      const { socket } = request;
      if ((open.get(socket) ?? Infinity) >= MAX_PIPELINED) return void socket.destroy();
      count(socket, 1);
      response.once('close', () => count(socket, -1));
      listener(request, response);
    },
  );
  return server.on('connection', (socket) => {
    open.set(socket, 0);
    socket.once('close', () => open.delete(socket));
    if (open.size <= maxConnections) return;
    const [idlest = socket] = [...open].find(([, unanswered]) => unanswered === 0) ?? [];
    open.delete(idlest);
    idlest.write(refusal);
    idlest.destroy();
  });
}

function unavailable(error: string): string {
  const body = `${JSON.stringify({ error })}\n`;
  const headers = `content-type: application/json\r\ncontent-length: ${body.length}\r\nconnection: close`;
  return `HTTP/1.1 503 Service Unavailable\r\n${headers}\r\n\r\n${body}`;
}
