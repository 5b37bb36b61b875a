import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Conflicts } from './equipment/conflicts.js';
import { Senders } from './equipment/senders.js';
import { Files } from './files/files.js';
import { History } from './leases/history.js';
import { Lease } from './leases/lease.js';
import { Leases } from './leases/leases.js';
import { LiveContext, type Session, useLiveUpdates } from './live.js';
import { Overview } from './overview/overview.js';
import { Badge, Empty, Notice } from './parts.js';
import { href, type Query, usePlace } from './place.js';
import { SignIn } from './sign-in.js';
import { Space } from './space/space.js';
import { forgetToken, signOutOtherTabs } from './token.js';
import { count } from './words.js';

interface View {
  readonly title: string;
  readonly show: (props: { query: Query }) => JSX.Element;
  /** A view that has no tab of its own names in `under` the view whose tab is highlighted for it. */
  readonly under?: string;
}

const VIEWS = new Map<string, View>([
  ['', { title: 'Overview', show: Overview }],
  ['space', { title: 'Address space', show: Space }],
  ['leases', { title: 'Leases', show: Leases }],
  [
    'lease',
    { title: 'Lease', show: ({ query }) => <Lease key={query.id} id={query.id ?? ''} />, under: 'leases' },
  ],
  ['history', { title: 'History', show: History }],
  ['conflicts', { title: 'Conflicts', show: Conflicts }],
  ['senders', { title: 'Senders', show: Senders }],
  ['files', { title: 'Import and export', show: Files }],
]);

export function App(): JSX.Element {
  const [session, setSession] = useState<Session>();
  const [reason, setReason] = useState<string>();
  const signOut = (why?: string): void => {
    forgetToken();
    if (why === undefined) signOutOtherTabs();
    setReason(why);
    setSession(undefined);
  };
  if (session) return <Frame session={session} />;
  return <SignIn reason={reason} onSignedIn={(client, user) => setSession({ client, user, signOut })} />;
}

function Frame({ session }: { session: Session }): JSX.Element {
  const live = useLiveUpdates(session);
  const { status, lostSince, user } = live;
  const { view, query } = usePlace();
  const { title = 'Not found', show: Show, under = view } = VIEWS.get(view) ?? {};
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    document.title = `${title} · mascd${status ? ` ${status.domain}` : ''}`;
  }, [title, status?.domain]);
  // When the view changes, the keyboard focus and the scroll position go to its top, as after loading a new
  // page.
  useEffect(() => {
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view]);
  const problems = status?.problems ?? [];

  return (
    <LiveContext.Provider value={live}>
      <header>
        <a class="brand" href={href('')}>
          <img src="icon.svg" alt="" />
          mascd <span class="quiet">{status?.domain}</span>
        </a>
        <nav aria-label="Views">
          {[...VIEWS].map(
            ([name, each]) =>
              each.under === undefined && (
                <a key={name} href={href(name)} aria-current={name === under ? 'page' : undefined}>
                  {each.title}
                </a>
              ),
          )}
        </nav>
        <div class="actions">
          {problems.length > 0 && (
            <a href={href('')}>
              <Badge tone={problems.some(({ severity }) => severity === 'critical') ? 'bad' : 'warn'}>
                {count(problems.length, 'problem')}
              </Badge>
            </a>
          )}
          <span class="quiet">
            {user.name} · {user.role}
          </span>
          <button type="button" onClick={() => session.signOut()}>
            Sign out
          </button>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        {lostSince && (
          <div class="lost">
            <Notice tone="bad">
              <strong>The connection to mascd is lost.</strong> This is how things stood at{' '}
              {lostSince.toLocaleTimeString()}. The page keeps trying.
            </Notice>
          </div>
        )}
        {Show ? <Show query={query} /> : <Empty>There is no such view.</Empty>}
      </main>
    </LiveContext.Provider>
  );
}
