import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

const PAUSE_MS = 150;

interface Props {
  readonly label: string;
  /** `value` is the search text that is in the page's URL. */
  readonly value: string;
  readonly onSearch: (text: string) => void;
}

/** A `SearchBox` calls `onSearch` whenever the user pauses in typing. */
export function SearchBox({ label, value, onSearch }: Props): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const typing = useRef<{
    timer?: ReturnType<typeof setTimeout>;
    sent?: string;
    onSearch?: Props['onSearch'];
  }>({}).current;
  // The timer must call the newest `onSearch`, because the view's other filters may change before the timer
  // fires.
  typing.onSearch = onSearch;
  // The URL's text is copied into the box only if this box did not send it, as after the back button. Copying
  // its own text back would erase what the user has typed since.
  useLayoutEffect(() => {
    if (input.current && value !== typing.sent) input.current.value = value;
    typing.sent = undefined;
  }, [value]);
  useLayoutEffect(() => {
    // The box takes the focus only if there is a mouse, because on a phone the keyboard would open over the
    // list.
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
