// These functions tell which role a caller needs for a route.
import type { Route } from './routes/route.js';

type Access = NonNullable<Route['access']>;

export function accessOf({ access, method }: Route & { method: string }): Access {
  return access ?? (method === 'GET' ? 'read' : 'admin');
}

export function accessInWords(access: Access): string {
  if (access === 'anyone') return 'It needs no token.';
  if (access === 'socket') return 'It is served on the control socket only.';
  return `It needs the role \`${access}\`.`;
}
