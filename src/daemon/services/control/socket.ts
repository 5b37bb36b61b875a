import { once } from 'node:events';
import { lstatSync, mkdirSync, unlinkSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { causeOf, codeOf, StartError } from '../../../system/errors.js';
import { boundedServer } from '../../host/api/bounded-server.js';

/** Linux's sun_path. Node would cut a longer path short without a word. */
const MAX_PATH_BYTES = 107;
/** Gives mode 0660 from the socket's first moment: its owner and group may use it, nobody else. */
const UMASK = 0o117;
const MAX_CONNECTIONS = 256;

/** Serves HTTP on a Unix socket. Returns the way to stop, which also removes the socket. */
export async function serveOnSocket(path: string, listener: RequestListener): Promise<() => void> {
  const { server, stop } = boundedServer(MAX_CONNECTIONS, listener);
  try {
    if (Buffer.byteLength(path) > MAX_PATH_BYTES)
      throw new Error(`it is longer than ${MAX_PATH_BYTES} bytes`);
    mkdirSync(dirname(path), { recursive: true, mode: 0o750 });
    await removeIfStale(path);
    const umask = process.umask(UMASK);
    server.listen(path);
    process.umask(umask);
    await once(server, 'listening');
  } catch (error) {
    throw new StartError(
      `cannot open the control socket ${path}: ${causeOf(error)}; set control-socket to another path`,
    );
  }
  // A failed accept, for want of file descriptors, is the client's to report. It must not end the daemon.
  server.on('error', () => {});
  return stop;
}

/** A daemon that was killed leaves its socket behind. */
async function removeIfStale(path: string): Promise<void> {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket()) throw new Error('it exists and is not a socket');
  const probe = connect(path);
  try {
    await once(probe, 'connect');
  } catch (error) {
    if (codeOf(error) !== 'ECONNREFUSED') throw error;
    return unlinkSync(path);
  }
  probe.destroy();
  throw new Error('another daemon answers there');
}
