// This module limits the time that a client may take to send the body of a request, so that a stalled client cannot
// hold a connection for ever.
import type { IncomingMessage, ServerResponse } from 'node:http';

/**
 * A client gets this many milliseconds for the TLS handshake, as many again for the headers, and as many again for the
 * body.
 */
export const REQUEST_MS = 5000;
const CHECK_MS = 1000;

const pauses = new WeakMap<IncomingMessage, number>();

/**
 * Lets a request's body take any time, as long as it never stops for `pauseMs`. Call this only once the client is known
 * to be allowed to make the request.
 */
export function allowSlowBody(request: IncomingMessage, pauseMs: number): void {
  pauses.set(request, pauseMs);
}

/**
 * Reads and discards the rest of a refused request's body, for REQUEST_MS at most. A client that was cut off while
 * still sending would never see why it was refused.
 */
export function discardBody(request: IncomingMessage): void {
  pauses.delete(request);
  request.resume();
}

/**
 * Closes the connection if the request's body does not arrive in time. The client first gets a 408, unless the response
 * has begun.
 */
export function watchBody(request: IncomingMessage, response: ServerResponse): void {
  const { headers, socket } = request;
  if (!headers['content-length'] && !headers['transfer-encoding']) return;
  let waited = 0;
  let read = socket.bytesRead;
  const timer = setInterval(() => {
    if (request.complete || socket.destroyed) return clearInterval(timer);
    const pause = pauses.get(request);
    // Bytes that have arrived but are still unread count as progress, because that delay is the daemon's and not the
    // client's.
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

/**
 * Returns the text of a complete HTTP error response, to be written straight to a socket that is about to be closed.
 */
export function rawRefusal(status: string, error: string): string {
  const body = `${JSON.stringify({ error })}\n`;
  const headers = `content-type: application/json\r\ncontent-length: ${body.length}\r\nconnection: close`;
  return `HTTP/1.1 ${status}\r\n${headers}\r\n\r\n${body}`;
}
