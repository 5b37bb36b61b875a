// The page keeps its current view and that view's query in the URL's fragment, as in `#/leases?q=camera`. A
// browser never sends a fragment to the server.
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

/**
 * Changes the URL without adding to the browser's history, so that the back button does not step through
 * every keystroke and selection.
 */
export function replacePlace(view: string, query?: Query): void {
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
