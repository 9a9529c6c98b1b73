import { useState } from 'preact/hooks';

import { asCallError, call, CallError, setToken } from '../api/client';
import { useAction } from '../api/hooks';
import type { Session } from '../api/messages';
import { Title } from '../views/title';
import { Failure } from './parts';

export function mayRead(session: Session): boolean {
  return session.roles.includes('read') || session.roles.includes('operate');
}

export function SignIn({ onSignedIn }: { onSignedIn: () => void }) {
  const [secret, setSecret] = useState('');
  const [remember, setRemember] = useState(false);
  const { run, busy, failure } = useAction();
  const signIn = async () => {
    const token = secret.trim();
    if (!/^[!-~]+$/.test(token))
      throw new CallError(401, 'A token is one word of plain letters, digits and signs.');
    setToken(token, remember);
    try {
      if (!mayRead(await call<Session>('/session')))
        throw new CallError(
          403,
          'This token can only send samples. Ask for one with the read or operate role.',
        );
    } catch (error) {
      setToken(null);
      throw asCallError(error);
    }
    onSignedIn();
  };
  return (
    <form
      class="card sign-in"
      onSubmit={(event) => {
        event.preventDefault();
        run(signIn);
      }}
    >
      <Title text="Sign in">
        This server needs a token. Whoever runs it makes one with{' '}
        <code>plumbline tokens create</code>.
      </Title>
      <label>
        Token
        <input
          type="password"
          required
          autocomplete="current-password"
          value={secret}
          onInput={(event) => setSecret(event.currentTarget.value)}
        />
      </label>
      <label class="check">
        <input
          type="checkbox"
          checked={remember}
          onChange={(event) => setRemember(event.currentTarget.checked)}
        />
        Stay signed in on this device
      </label>
      <button type="submit" class="primary" aria-busy={busy}>
        Sign in
      </button>
      <Failure text={failure} />
    </form>
  );
}
