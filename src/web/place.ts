// Where the user is, as the URL's fragment says: `#/leases?q=camera`. A fragment is never sent to a server.
import { useLayoutEffect, useState } from 'preact/hooks';

export type Query = Readonly<Record<string, string | undefined>>;

interface Place {
  readonly view: string;
  readonly query: Query;
}

export function href(view: string, query: Query = {}): string {
  const given = new URLSearchParams(
    Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1])),
  );
  return `#/${view}${given.size > 0 ? `?${given}` : ''}`;
}

export function go(view: string, query?: Query): void {
  location.hash = href(view, query);
}

/** For typing and selecting, which the back button should not step through. */
export function amend(view: string, query?: Query): void {
  location.replace(href(view, query));
}

export function usePlace(): Place {
  const [place, setPlace] = useState(here);
  useLayoutEffect(() => {
    const follow = (): void => setPlace(here());
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return place;
}

function here(): Place {
  const [, view = '', query = ''] = /^#\/([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { view, query: Object.fromEntries(new URLSearchParams(query)) };
}
