import type { z } from 'zod';

export interface Route {
  readonly summary: string;
  /** `command` names the mascctl command that prints this route's answer when it is given `--json`. */
  readonly command?: string;
  /**
   * `request` is the schema of a POST's JSON body, or of a GET's query. A route without one ignores any
   * query.
   */
  readonly request?: z.ZodObject;
  /**
   * `answer` is the schema of the JSON answer. For a route that streams JSON lines it describes one line, and
   * for a route that does not answer in JSON it is absent.
   */
  readonly answer?: z.ZodType;
  /** `contentType` is the media type of a successful answer, and JSON by default. Errors are always JSON. */
  readonly contentType?: string;
  /**
   * If `upload` is set, the body of the POST is a file of at most that many bytes, and `request` describes
   * the query instead.
   */
  readonly upload?: number;
  /**
   * `access` says who may call the route over TCP. By default a GET needs a token with the role `read`, and a
   * POST needs `admin`. `anyone` needs no token, and `socket` serves the route on the control socket only.
   */
  readonly access?: 'anyone' | 'read' | 'lease' | 'admin' | 'socket';
}

export type RouteTable = Record<`${'GET' | 'POST'} /${string}`, Route>;
