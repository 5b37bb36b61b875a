import { formatPrefix } from '../../../address/text.js';
import type { Daemon } from '../../service.js';
import { demandJson } from '../json.js';
import type { Handler } from '../router.js';

export function release({ node }: Daemon): Handler<'POST /v1/release'> {
  return ({ prefix, force }) => {
    const released = node.release(prefix, force).map(formatPrefix);
    return { released, demand: node.status().demand.map(demandJson) };
  };
}
