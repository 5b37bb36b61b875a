import { MAX_CELLS } from '../../../../api/schemas/search.js';
import type { Handlers } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';
import { listLeases } from './list.js';
import { occupancyOf } from './occupancy.js';
import { Scanner } from './scanner.js';

export function searchHandlers(daemon: Daemon): Handlers<'GET /v1/leases' | 'GET /v1/occupancy'> {
  const scanner = Scanner.of(daemon.leases);
  return {
    'GET /v1/leases': listLeases(scanner),
    'GET /v1/occupancy': async ({ range, cells: count = MAX_CELLS }, { response }) => {
      const [cells = []] = await occupancyOf([range], count, scanner, response);
      return { cells };
    },
  };
}
