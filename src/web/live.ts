// Keeps the page in step with the daemon. An event only says "look again"; each view then asks for what it shows.
import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { EventJson, Resources, StatusJson } from '../api/types.js';
import { Refused, type WebClient } from './client.js';
import { useMayStream, useVisibility } from './windows.js';

/** Routine changes send no event, and a dead link sends nothing at all, so the page also asks this often. */
const POLL_MS = 5000;
const RETRY_MS = 2000;
/** A burst of events is one look. */
const SETTLE_MS = 250;
const RECENT_EVENTS = 8;

export interface Session {
  readonly client: WebClient;
  readonly user: Resources['whoami'];
  signOut(reason?: string): void;
}

interface Live extends Session {
  readonly status: StatusJson | undefined;
  /** When the daemon last answered, if it does not now. */
  readonly lostSince: Date | undefined;
  /** Newest first. */
  readonly events: readonly EventJson[];
  readonly mayLease: boolean;
  /** Goes up whenever anything may have changed. */
  readonly revision: number;
  refresh(): void;
}

export const LiveContext = createContext<Live>(undefined as never);

export function useLive(): Live {
  return useContext(LiveContext);
}

export function useFollowing(session: Session): Live {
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
        // Whatever went wrong, the next question for the status tells.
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

  // A reload may give the token another role.
  const { data, error, at } = useAsked(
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
  /** The last that came. It stays while the next is on its way, and while the daemon is lost. */
  readonly data?: T;
  readonly error?: Error;
  readonly at: Date;
}

/** Asks now, again when `key` changes, and again whenever the daemon may have changed. */
export function useAnswer<T>(ask: (client: WebClient) => Promise<T>, key = ''): Answer<T> {
  const { client, revision } = useLive();
  return useAsked(() => ask(client), key, revision);
}

/** One question is under way at a time, so a slow daemon is not buried in them. */
function useAsked<T>(ask: () => Promise<T>, key: string, revision: number): Answer<T> {
  const [answer, setAnswer] = useState<Answer<T> & { key?: string }>({ at: new Date() });
  const queue = useRef<{ next?: () => Promise<void>; isBusy?: boolean }>({}).current;
  useEffect(() => {
    queue.next = () =>
      ask().then(
        (data) => setAnswer({ data, key, at: new Date() }),
        // The answer to another question must not pass for this one's.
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
