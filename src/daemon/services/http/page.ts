// The web page's files. They hold no secret, so anyone may fetch them.
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';

const TYPES = new Map([
  ['/index.html', 'text/html'],
  ['/page.js', 'text/javascript'],
  ['/page.css', 'text/css'],
  ['/icon.svg', 'image/svg+xml'],
  ['/licences.txt', 'text/plain'],
]);

/** For every answer on the port. Nothing runs or loads but the page's own files, and no string becomes markup. */
export const GUARDS = new Map([
  [
    'content-security-policy',
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
      "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
  ],
  ['x-content-type-options', 'nosniff'],
  ['cross-origin-resource-policy', 'same-origin'],
  ['referrer-policy', 'no-referrer'],
  ['cache-control', 'no-store'],
]);

/** Answers if the request is for the page, and says whether it was. */
export function servesPage({ method, url = '' }: IncomingMessage, response: ServerResponse): boolean {
  const path = url.replace(/\?.*/, '').replace(/^\/$/, '/index.html');
  const type = TYPES.get(path);
  if (!type || (method !== 'GET' && method !== 'HEAD')) return false;
  readFile(new URL(`../../../web${path}`, import.meta.url)).then(
    (bytes) => response.writeHead(200, { 'content-type': `${type}; charset=utf-8` }).end(bytes),
    () =>
      response.writeHead(404, { 'content-type': 'text/plain' }).end('The page is not built; run "npm ci".\n'),
  );
  return true;
}
