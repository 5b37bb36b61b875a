import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Resources } from '../api/types.js';
import { Refused, WebClient } from './client.js';
import { Check, Field, useTask } from './forms.js';
import { Notice } from './parts.js';
import { forgetToken, storedToken, storeToken } from './token.js';

interface Props {
  /** `reason` says why the user was signed out. It is undefined unless the page signed them out by itself. */
  readonly reason: string | undefined;
  readonly onSignedIn: (client: WebClient, user: Resources['whoami']) => void;
}

export function SignIn({ reason, onSignedIn }: Props): JSX.Element {
  const [stored, setStored] = useState(storedToken);
  const [token, setToken] = useState('');
  const [isRemembered, setRemembered] = useState(false);
  const { isBusy, failure, run } = useTask();
  const signIn = (given: string): Promise<void> =>
    run(async () => {
      if (!/^[!-~]+$/.test(given)) throw new Error('A token is one word of plain letters, digits and signs');
      const client = new WebClient(given);
      const user = await client.get('whoami').catch((error) => {
        if (!(error instanceof Refused && error.status === 401)) throw error;
        forgetToken(given);
        // A 401 that mentions "Bearer" means that the token is wrong. The other 401 says that the config has
        // no token at all, and is shown as it is.
        throw error.message.includes('Bearer') ? new Error('mascd does not know this token') : error;
      });
      storeToken(given, isRemembered);
      onSignedIn(client, user);
    });
  useEffect(() => {
    document.title = 'Sign in · mascd';
    if (stored) void signIn(stored).then(() => setStored(undefined));
  }, []);
  const submit = (event: Event): void => {
    event.preventDefault();
    void signIn(token.trim());
  };

  return (
    <main class="sign-in">
      {!stored && (
        <form class="card" onSubmit={submit}>
          <h1 class="brand">
            <img src="icon.svg" alt="" />
            mascd
          </h1>
          <p class="quiet">Find, lease and record multicast groups.</p>
          <Field
            label="Token"
            type="password"
            required
            value={token}
            onInput={setToken}
            hint="Whoever runs this node can give you one."
          />
          <Check value={isRemembered} onInput={setRemembered}>
            Stay signed in on this device
          </Check>
          {failure ?? (reason && <Notice tone="warn">{reason}</Notice>)}
          <button type="submit" class="primary" aria-busy={isBusy}>
            Sign in
          </button>
        </form>
      )}
    </main>
  );
}
