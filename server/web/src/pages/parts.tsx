// The pieces of pages that talk to the server.

import type { ComponentChildren } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';

import type { CallError } from '../api/client';
import { ContactContext, type Fetched, useAction, useFetched } from '../api/hooks';
import type { Building, ListBuildingsResponse } from '../api/messages';
import { sentence } from '../text/format';

const NAME_KEY = 'plumbline.name';

/** Stands in for what has not arrived, and says why. */
export function Pending({ error }: { error: CallError | undefined }) {
  return error ? <Failure text={error.message} /> : <p class="empty">Loading…</p>;
}

export function Failure({ text }: { text: string | undefined }) {
  return text ? (
    <p class="failure" role="alert">
      {sentence(text)}
    </p>
  ) : null;
}

export function useBuildings() {
  const list = useFetched<ListBuildingsResponse>('/buildings?brief=true', 60_000);
  const { reload } = list;
  const { lost } = useContext(ContactContext);
  // A building's stream also breaks when it is removed, and a server may come back with others.
  useEffect(() => {
    if (!lost) return;
    reload();
    return reload;
  }, [lost, reload]);
  const find = (id: string | undefined): Building | undefined =>
    list.data?.buildings.find((building) => building.id === id);
  return { ...list, find };
}

/** Pages through a list that stays up to date. `route` has a query already. */
export function usePages<Page extends { next_page_token: string }>(
  route: string,
  refreshMs: number,
): Fetched<Page> & { pager: ComponentChildren } {
  const [tokens, setTokens] = useState<string[]>([]);
  useEffect(() => setTokens([]), [route]);
  const page = useFetched<Page>(
    `${route}&page_token=${encodeURIComponent(tokens.at(-1) ?? '')}`,
    refreshMs,
  );
  const next = page.data?.next_page_token;
  const pager = (tokens.length > 0 || Boolean(next)) && (
    <p class="buttons">
      <button
        type="button"
        disabled={tokens.length === 0}
        onClick={() => setTokens(tokens.slice(0, -1))}
      >
        Newer
      </button>
      <button type="button" disabled={!next} onClick={() => setTokens([...tokens, next ?? ''])}>
        Older
      </button>
    </p>
  );
  return { ...page, pager };
}

function rememberedName(name?: string): string {
  try {
    if (name !== undefined) localStorage.setItem(NAME_KEY, name);
    return localStorage.getItem(NAME_KEY) ?? '';
  } catch {
    return ''; // The browser's settings forbid storage.
  }
}

interface SignedFormProps {
  verb: string;
  submit: (signature: { name: string; note: string }) => Promise<void>;
  close: () => void;
  children?: ComponentChildren;
}

/** Asks who does something, and why. */
export function SignedForm({ verb, submit, close, children }: SignedFormProps) {
  const [name, setName] = useState(rememberedName);
  const [note, setNote] = useState('');
  const [nameField, setNameField] = useState<HTMLInputElement | null>(null);
  const { run, busy, failure } = useAction();
  useEffect(() => nameField?.focus(), [nameField]);
  const send = (event: SubmitEvent) => {
    event.preventDefault();
    rememberedName(name);
    run(() => submit({ name, note }).then(close));
  };
  return (
    <form class="signed" onSubmit={send}>
      {children}
      <label>
        Your name
        <input
          ref={setNameField}
          required
          maxLength={100}
          autocomplete="name"
          value={name}
          onInput={(event) => setName(event.currentTarget.value)}
        />
      </label>
      <label>
        Note (optional)
        <input
          maxLength={2000}
          value={note}
          onInput={(event) => setNote(event.currentTarget.value)}
        />
      </label>
      <p class="buttons">
        <button type="submit" class="primary" aria-busy={busy}>
          {verb}
        </button>
        <button type="button" onClick={close}>
          Cancel
        </button>
      </p>
      <Failure text={failure} />
    </form>
  );
}
