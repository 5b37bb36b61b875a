import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

const PAUSE_MS = 150;

interface Props {
  readonly label: string;
  /** As the URL has it. */
  readonly value: string;
  readonly onSearch: (text: string) => void;
}

/** Searches as the user types. */
export function SearchBox({ label, value, onSearch }: Props): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const typing = useRef<{
    timer?: ReturnType<typeof setTimeout>;
    sent?: string;
    onSearch?: Props['onSearch'];
  }>({}).current;
  // The other filters may change during the pause.
  typing.onSearch = onSearch;
  // Only a URL that came from elsewhere is written back, or it would undo what was typed meanwhile.
  useLayoutEffect(() => {
    if (input.current && value !== typing.sent) input.current.value = value;
    typing.sent = undefined;
  }, [value]);
  useLayoutEffect(() => {
    // On a phone, that would open the keyboard over the list.
    if (matchMedia('(pointer: fine)').matches) input.current?.focus();
    return () => clearTimeout(typing.timer);
  }, []);
  const typed = (text: string): void => {
    clearTimeout(typing.timer);
    typing.timer = setTimeout(() => {
      typing.sent = text.trim();
      typing.onSearch?.(typing.sent);
    }, PAUSE_MS);
  };
  return (
    <input
      ref={input}
      class="search"
      type="search"
      aria-label={label}
      placeholder={label}
      spellcheck={false}
      onInput={(event) => typed(event.currentTarget.value)}
    />
  );
}
