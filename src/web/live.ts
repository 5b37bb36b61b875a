// This module keeps the page up to date with the daemon. The content of an event is not applied to any view.
// An event only triggers a refresh, in which each view fetches its data again.
import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { EventJson, Resources, StatusJson } from '../api/types.js';
import { Refused, type WebClient } from './client.js';
import { useMayStream, useVisibility } from './windows.js';

/**
 * Besides refreshing after each event, the page refreshes at this interval, because routine changes send no event and a
 * dead connection sends nothing.
 */
const POLL_MS = 5000;
const RETRY_MS = 2000;
/**
 * After an event the page waits this long before it refreshes, so that a burst of events causes only one
 * refresh.
 */
const SETTLE_MS = 250;
const RECENT_EVENTS = 8;

export interface Session {
  readonly client: WebClient;
  readonly user: Resources['whoami'];
  signOut(reason?: string): void;
}

interface Live extends Session {
  readonly status: StatusJson | undefined;
  /**
   * While the daemon does not answer, `lostSince` is the time of its last answer. Otherwise it is undefined.
   */
  readonly lostSince: Date | undefined;
  /** `events` holds the most recent events, newest first. */
  readonly events: readonly EventJson[];
  readonly mayLease: boolean;
  /** `revision` increases whenever the daemon's data may have changed, which makes every view fetch again. */
  readonly revision: number;
  refresh(): void;
}

export const LiveContext = createContext<Live>(undefined as never);

export function useLive(): Live {
  return useContext(LiveContext);
}

export function useLiveUpdates(session: Session): Live {
  const { client, signOut } = session;
  const [revision, setRevision] = useState(0);
  const [events, setEvents] = useState<readonly EventJson[]>([]);
  const isVisible = useVisibility();
  const mayStream = useMayStream(isVisible);
  const refresh = (): void => setRevision((old) => old + 1);

  useEffect(() => {
    if (!isVisible) return undefined;
    const stop = new AbortController();
    const poll = setInterval(refresh, POLL_MS);
    let isSettling = false;
    const listen = async (): Promise<void> => {
      const stream = await client.events(stop.signal);
      refresh();
      for await (const event of stream) {
        setEvents((old) => [event, ...old].slice(0, RECENT_EVENTS));
        if (isSettling) continue;
        isSettling = true;
        setTimeout(() => {
          isSettling = false;
          refresh();
        }, SETTLE_MS);
      }
    };
    void (async () => {
      while (mayStream && !stop.signal.aborted) {
        // An error of the event stream is ignored, because the refresh that follows fetches the status, and
        // shows any error that lasts.
        await listen().catch(() => {});
        refresh();
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    })();
    return () => {
      stop.abort();
      clearInterval(poll);
    };
  }, [client, isVisible, mayStream]);

  // The user's role is fetched with every status, because a reload of the config may give the token another
  // role.
  const { data, error, at } = useFetched(
    () => Promise.all([client.get('status'), client.get('whoami')]),
    '',
    revision,
  );
  const [status, user = session.user] = data ?? [];
  useEffect(() => {
    if (error instanceof Refused && error.status === 401) signOut('mascd no longer knows your token.');
  }, [error]);
  return {
    ...session,
    user,
    status,
    lostSince: error && at,
    events,
    mayLease: user.role !== 'read',
    revision,
    refresh,
  };
}

export interface Answer<T> {
  /**
   * `data` is the last successful answer. It is kept while the next is being fetched, and while the daemon is
   * unreachable.
   */
  readonly data?: T;
  readonly error?: Error;
  readonly at: Date;
}

/**
 * Fetches data with `ask`: at once, whenever `key` changes, and whenever the daemon's data may have changed.
 */
export function useAnswer<T>(ask: (client: WebClient) => Promise<T>, key = ''): Answer<T> {
  const { client, revision } = useLive();
  return useFetched(() => ask(client), key, revision);
}

/**
 * Runs `ask` whenever `key` or `revision` changes. Only one call runs at a time, and only the newest waits
 * for its turn, so that requests do not pile up on a slow daemon.
 */
function useFetched<T>(ask: () => Promise<T>, key: string, revision: number): Answer<T> {
  const [answer, setAnswer] = useState<Answer<T> & { key?: string }>({ at: new Date() });
  const queue = useRef<{ next?: () => Promise<void>; isBusy?: boolean }>({}).current;
  useEffect(() => {
    queue.next = () =>
      ask().then(
        (data) => setAnswer({ data, key, at: new Date() }),
        // After an error, the old data is kept only if it was fetched for the same key. Otherwise it would
        // pass for the answer to a different request.
        (error) => setAnswer((old) => ({ ...(old.key === key ? old : { at: old.at }), error })),
      );
    if (queue.isBusy) return;
    queue.isBusy = true;
    void (async () => {
      for (let next = queue.next; next; next = queue.next) {
        queue.next = undefined;
        await next();
      }
      queue.isBusy = false;
    })();
  }, [key, revision]);
  return answer;
}
