import { once } from 'node:events';
import { lstatSync, mkdirSync, unlinkSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { causeOf, codeOf, StartError } from '../../../system/errors.js';
import { boundedServer } from '../../host/api/bounded-server.js';

/** Linux limits the path of a Unix socket (sun_path) to this many bytes. Node would silently truncate a longer path. */
const MAX_PATH_BYTES = 107;
/** This umask creates the socket with mode 0660, so that at no moment can anyone but its owner and group use it. */
const UMASK = 0o117;
const MAX_CONNECTIONS = 256;

/** Serves HTTP on a Unix socket. Returns a function that stops the server and removes the socket. */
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
  // A failed accept, as when file descriptors run out, must not end the daemon. The client sees the failure and reports
  // it.
  server.on('error', () => {});
  return stop;
}

/**
 * Removes the socket that a killed daemon has left behind. Throws if the path is not a socket, or if a daemon still
 * answers there.
 */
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
