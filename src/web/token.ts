const KEY = 'mascd-token';

/** A link may bring one as `#token=...`, which is taken out of the address bar at once. */
export function storedToken(): string | undefined {
  const linked = new URLSearchParams(location.hash.slice(1)).get('token');
  if (linked) history.replaceState(null, '', '#/');
  return linked ?? unlessBlocked(() => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY)) ?? undefined;
}

/** It stays until the tab is closed, or with `isRemembered` until the user signs out. */
export function storeToken(token: string, isRemembered: boolean): void {
  unlessBlocked(() => (isRemembered ? localStorage : sessionStorage).setItem(KEY, token));
}

export function forgetToken(): void {
  unlessBlocked(() => {
    sessionStorage.removeItem(KEY);
    localStorage.removeItem(KEY);
  });
}

/** Without storage the page works, but asks for the token at each load. */
function unlessBlocked<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}
