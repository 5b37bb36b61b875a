import { formatPrefix } from '../../../../address/text.js';
import type { Handler } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';
import { demandJson } from '../json.js';

export function release({ node }: Daemon): Handler<'POST /v1/release'> {
  return ({ prefix, force }) => {
    const released = node.release(prefix, force).map(formatPrefix);
    return { released, demand: node.status().demand.map(demandJson) };
  };
}
