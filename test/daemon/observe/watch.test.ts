import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ControlClient } from '../../../src/cli/client.js';
import { router } from '../../../src/daemon/host/api/router.js';
import { EventBus } from '../../../src/daemon/host/events.js';
import { serveOnSocket } from '../../../src/daemon/services/control/socket.js';
import { eventStream, eventsRoute } from '../../../src/daemon/services/observe/watch.js';
import { tempFolder } from '../../temp-folder.js';

test('a watcher that does not read costs a bounded backlog, and is told what it missed', async () => {
  const events = new EventBus();
  const stream = eventStream({ events }, true);
  for (let n = 0; n < 10_000; n++) events.emit({ kind: 'space-changed' });
  expect(stream.readableLength).toBeLessThan(300_000);
  let text = '';
  stream.on('data', (chunk) => {
    text += chunk;
  });
  while (!text.includes('events-dropped')) await once(stream, 'data');
  const lines = text.trim().split('\n');
  expect(JSON.parse(lines.pop()).count).toBe(10_000 - lines.length);
  events.emit({ kind: 'stopping', reason: 'SIGTERM' });
  await vi.waitFor(() => expect(text).toContain('SIGTERM'));
});

test('debug events are left out, and a watcher that leaves is forgotten', async () => {
  const events = new EventBus();
  const socket = join(tempFolder(), 'mascd.sock');
  onTestFinished(
    await serveOnSocket(socket, router({ 'GET /v1/events': eventsRoute({ events }) }, events.emit)),
  );
  const leave = new AbortController();
  const stream = await new ControlClient(socket).events(false, leave.signal);
  const now = vi.spyOn(Date, 'now').mockReturnValue(0);
  events.emit({ kind: 'space-changed' });
  events.emit({ kind: 'storage-failed', error: 'full' });
  now.mockRestore();
  const seen = [];
  for await (const event of stream) {
    seen.push(event);
    leave.abort();
  }
  expect(seen).toMatchObject([{ time: '1970-01-01T00:00:00.000Z', event: 'storage-failed', error: 'full' }]);
  await vi.waitFor(() => expect(events.listeners.size).toBe(0), 10_000);
});
