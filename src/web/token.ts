const KEY = 'mascd-token';
const otherTabs = new BroadcastChannel(KEY);

function linkedToken(): string | undefined {
  // Not URLSearchParams, which would make a space of the + in a base64 token.
  const given = /^#token=(.+)/.exec(location.hash)?.[1];
  return given?.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** A link may bring one as `#token=...`, which is taken out of the address bar at once. */
export function storedToken(): string | undefined {
  const linked = linkedToken();
  if (linked) history.replaceState(null, '', '#/');
  return linked ?? unlessBlocked(() => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY)) ?? undefined;
}

/** It stays until the tab is closed, or with `isRemembered` until the user signs out. */
export function storeToken(token: string, isRemembered: boolean): void {
  unlessBlocked(() => (isRemembered ? localStorage : sessionStorage).setItem(KEY, token));
}

/** With `only`, another token stays: an outdated link must not sign the user out. */
export function forgetToken(only?: string): void {
  unlessBlocked(() => {
    for (const storage of [sessionStorage, localStorage])
      if (only === undefined || storage.getItem(KEY) === only) storage.removeItem(KEY);
  });
}

/** Whoever signs out and walks away must leave no tab signed in. */
export function signOutOtherTabs(): void {
  otherTabs.postMessage('sign out');
}

/** Follows a link with a token that is opened over the page, which loads nothing by itself, and the other tabs. */
export function followSignIns(): void {
  addEventListener('hashchange', () => linkedToken() && location.reload());
  otherTabs.onmessage = () => {
    forgetToken();
    location.reload();
  };
}

/** Without storage the page works, but asks for the token at each load. */
function unlessBlocked<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}
