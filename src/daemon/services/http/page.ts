// This module serves the web page's files. They hold no secret, so anyone may fetch them without a token.
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';

const TYPES = new Map([
  ['/index.html', 'text/html'],
  ['/page.js', 'text/javascript'],
  ['/page.css', 'text/css'],
  ['/icon.svg', 'image/svg+xml'],
  ['/licences.txt', 'text/plain'],
]);

/**
 * These headers go on every response of the HTTP port. They let the browser run and load only the page's own files, and
 * forbid scripts to turn a string into markup.
 */
export const SECURITY_HEADERS = new Map([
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

/** Answers the request if it asks for one of the web page's files, and returns whether it did. */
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
