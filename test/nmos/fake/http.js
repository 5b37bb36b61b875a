import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';

export const json = (body, status = 200, headers = {}) => ({
  status,
  headers: { 'content-type': 'application/json', ...headers },
  text: JSON.stringify(body),
});
export const error = (code, text, headers) => json({ code, error: text, debug: null }, code, headers);
export const redirect = (status, location) => ({ status, headers: { location }, text: '' });

export function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const FAULTS = {
  hang: () => {},
  reset: (response) => response.destroy(),
  malformed: (response) => response.end('{"transport_params": [{'),
  misshapen: (response) => response.end('[null, 7, {"id": 7, "transport_params": "none"}]'),
  drip(response) {
    const timer = setInterval(() => response.write(' '), 20);
    response.on('close', () => clearInterval(timer));
  },
  // Without an end, and so without a length to refuse it by.
  huge(response) {
    const spaces = Buffer.alloc(1 << 16, ' ');
    response.on('drain', () => response.write(spaces)).write(Buffer.concat([spaces, spaces]));
  },
};

/** A server on loopback with the faults that any part of the plant can have. `part.quirks` is read anew for each request. */
export async function listen(plant, part, answer, host = '127.0.0.1') {
  const { tls } = plant.options;
  const server = tls
    ? createSecureServer({ cert: readFileSync(tls.cert), key: readFileSync(tls.key) })
    : createServer();
  let open = 0;
  part.mostAtOnce = 0;
  server.on('connection', (socket) => part.quirks.dead && socket.destroy());
  server.on('request', async (incoming, response) => {
    part.mostAtOnce = Math.max(part.mostAtOnce, ++open);
    response.on('close', () => open--);
    const chunks = await incoming.toArray().catch(() => undefined);
    if (!chunks || part.quirks.dead) return response.destroy();
    const { method, headers } = incoming;
    const url = new URL(incoming.url, origin);
    const request = { to: part.label, method, url, headers, text: Buffer.concat(chunks).toString() };
    plant.requests.push(request);
    const { fault, faultOn = /./, delay } = part.quirks;
    if (delay) await sleep(delay);
    const faulty = fault !== undefined && faultOn.test(`${method} ${url.pathname}`);
    if (faulty && fault in FAULTS)
      return FAULTS[fault](response.setHeader('content-type', 'application/json'));
    let reply;
    if (!faulty) reply = await answer(request);
    else if (fault === 'forbidden') reply = redirect(307, plant.forbidden.url + incoming.url);
    else if (fault === 'loop') reply = redirect(307, url.href);
    else reply = error(fault, 'the fake was told to fail');
    request.status = reply.status;
    response.writeHead(reply.status, reply.headers).end(reply.text);
  });
  await once(server.listen(0, host), 'listening');
  const origin = `${tls ? 'https' : 'http'}://${host}:${server.address().port}`;
  plant.servers.push(server);
  return { server, url: origin };
}
