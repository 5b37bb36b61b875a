import { Readable } from 'node:stream';
import type { EventJson } from '../../../api/types.js';
import type { Handler } from '../../host/api/router.js';
import { nameOf } from '../../host/events.js';
import type { Daemon } from '../../host/service.js';
import { describe } from '../log/describe.js';
import { isBulk } from '../log/describe-lease.js';
import type { Description } from '../log/description.js';

/**
 * The most bytes of events that are buffered for a client that does not read them. Further events are dropped and
 * counted.
 */
const BACKLOG_BYTES = 256 * 1024;

export function eventsRoute(daemon: Daemon): Handler<'GET /v1/events'> {
  return ({ all }) => eventStream(daemon, all === 'true');
}

export function eventStream(daemon: Pick<Daemon, 'events' | 'config'>, all: boolean): Readable {
  let dropped = 0;
  const push = (event: string, { level, text, fields }: Description): void => {
    const line: EventJson = { time: new Date(Date.now()).toISOString(), level, event, text };
    // `line` is spread twice, so that its fields come first in the JSON and no field of the event can overwrite them.
    stream.push(`${JSON.stringify({ ...line, ...fields, ...line })}\n`);
  };
  const unsubscribe = daemon.events.subscribe((event) => {
    if (event.kind === 'lease' && isBulk(event.event)) return;
    const description = describe(event, event.kind === 'claim-sent' ? daemon.config.masc.winBy : undefined);
    if (description.level === 'debug' && !all) return;
    if (dropped > 0 || stream.readableLength >= BACKLOG_BYTES) dropped++;
    else push(nameOf(event), description);
  });
  const stream = new Readable({
    read() {
      if (dropped === 0) return;
      const count = dropped;
      dropped = 0;
      const text = `Left out ${count} events, as they were not read in time`;
      push('events-dropped', { level: 'warn', text, fields: { count } });
    },
    destroy(error, done) {
      unsubscribe();
      done(error);
    },
  });
  return stream;
}
