import type { Config } from '../../../config/config.js';
import type { MascNode } from '../../../masc/node.js';
import type { Seconds } from '../../../time/clock.js';

/** What routes may use of the daemon. */
export interface RouteContext {
  readonly node: MascNode;
  readonly config: Config;
  readonly started: Seconds;
}
