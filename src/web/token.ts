const KEY = 'mascd-token';
const otherTabs = new BroadcastChannel(KEY);

function linkedToken(): string | undefined {
  // The token is decoded by hand, because URLSearchParams would turn the + of a base64 token into a space.
  const given = /^#token=(.+)/.exec(location.hash)?.[1];
  return given?.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/**
 * Returns the token from a link's `#token=...`, or else from the browser's storage. A link's token is removed
 * from the address bar at once.
 */
export function storedToken(): string | undefined {
  const linked = linkedToken();
  if (linked) history.replaceState(null, '', '#/');
  return linked ?? unlessBlocked(() => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY)) ?? undefined;
}

/** Stores the token until the tab is closed or, if `isRemembered` is true, until the user signs out. */
export function storeToken(token: string, isRemembered: boolean): void {
  unlessBlocked(() => (isRemembered ? localStorage : sessionStorage).setItem(KEY, token));
}

/**
 * Removes the stored token. If `only` is given, the token is removed only if it is that one, so that opening a link
 * with an outdated token does not sign the user out.
 */
export function forgetToken(only?: string): void {
  unlessBlocked(() => {
    for (const storage of [sessionStorage, localStorage])
      if (only === undefined || storage.getItem(KEY) === only) storage.removeItem(KEY);
  });
}

/**
 * Tells the page's other tabs to sign out, so that a user who signs out and walks away leaves no tab signed
 * in.
 */
export function signOutOtherTabs(): void {
  otherTabs.postMessage('sign out');
}

/**
 * Reloads the page when another tab signs out, or when a link with a token is opened in this tab. Such a link
 * changes only the URL's fragment, so the browser would not reload by itself.
 */
export function followSignIns(): void {
  addEventListener('hashchange', () => linkedToken() && location.reload());
  otherTabs.onmessage = () => {
    forgetToken();
    location.reload();
  };
}

/**
 * Runs `use`, and returns undefined if the browser blocks its storage. The page then still works, but asks
 * for the token each time it is loaded.
 */
function unlessBlocked<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}
