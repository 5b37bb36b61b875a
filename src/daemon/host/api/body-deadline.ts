// How long the body of a request may take.
import type { IncomingMessage, ServerResponse } from 'node:http';

/** For each of the TLS handshake, the headers and the body. */
export const REQUEST_MS = 5000;
const CHECK_MS = 1000;

const pauses = new WeakMap<IncomingMessage, number>();

/** Lets a body take any time, as long as it never stops for `pauseMs`. Only for a caller who may send it. */
export function allowSlowBody(request: IncomingMessage, pauseMs: number): void {
  pauses.set(request, pauseMs);
}

/** Reads on, for REQUEST_MS at most. A client that is cut off while it sends would never see why it was refused. */
export function discardBody(request: IncomingMessage): void {
  pauses.delete(request);
  request.resume();
}

/** Closes the connection of a body that is late, with a 408 unless the answer has begun. */
export function watchBody(request: IncomingMessage, response: ServerResponse): void {
  const { headers, socket } = request;
  if (!headers['content-length'] && !headers['transfer-encoding']) return;
  let waited = 0;
  let read = socket.bytesRead;
  const timer = setInterval(() => {
    if (request.complete || socket.destroyed) return clearInterval(timer);
    const pause = pauses.get(request);
    // While bytes lie unread, the delay is ours.
    const moves = socket.bytesRead > read || request.readableLength > 0;
    read = socket.bytesRead;
    waited = pause && moves ? 0 : waited + CHECK_MS;
    if (waited < (pause ?? REQUEST_MS)) return;
    if (!response.headersSent) {
      const error = `the rest of the body did not arrive in ${waited / 1000} s`;
      socket.write(rawRefusal('408 Request Timeout', error));
    }
    socket.destroy();
  }, CHECK_MS).unref();
  request.once('end', () => clearInterval(timer));
}

/** A whole answer, for a connection that is about to be closed. */
export function rawRefusal(status: string, error: string): string {
  const body = `${JSON.stringify({ error })}\n`;
  const headers = `content-type: application/json\r\ncontent-length: ${body.length}\r\nconnection: close`;
  return `HTTP/1.1 ${status}\r\n${headers}\r\n\r\n${body}`;
}
