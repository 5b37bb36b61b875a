import type { z } from 'zod';

export interface Route {
  readonly summary: string;
  /** The mascctl command whose `--json` prints the same answer. */
  readonly command?: string;
  /** The JSON body of a POST, or the query of a GET. Without it, a query is ignored. */
  readonly request?: z.ZodObject;
  /** With a `contentType`, it is one line of the answer, or absent if that is not JSON at all. */
  readonly answer?: z.ZodType;
  /** JSON unless given. Refusals are always JSON. */
  readonly contentType?: string;
  /** The body of this POST is a file of up to so many bytes, and `request` is its query. */
  readonly upload?: number;
  /**
   * On the TCP port a GET needs a token with the role `read` and a POST one with `admin`, unless this names another
   * role, opens the route to `anyone` or keeps it to the `socket`.
   */
  readonly access?: 'anyone' | 'read' | 'lease' | 'admin' | 'socket';
}

export type RouteTable = Record<`${'GET' | 'POST'} /${string}`, Route>;
