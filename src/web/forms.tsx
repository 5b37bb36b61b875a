import type { JSX } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useLive } from './live.js';
import { Notice, type Parent } from './parts.js';
import { sentence } from './words.js';

interface Task {
  readonly isBusy: boolean;
  readonly failure: JSX.Element | undefined;
  run(work: () => Promise<unknown>): Promise<void>;
}

/**
 * Tracks an action that the user started: whether it is still running, and the error to show if it failed.
 */
export function useTask(): Task {
  const [state, setState] = useState<{ isBusy?: boolean; error?: string }>({});
  return {
    isBusy: state.isBusy === true,
    failure: state.error === undefined ? undefined : <Notice tone="bad">{sentence(state.error)}</Notice>,
    async run(work) {
      setState({ isBusy: true });
      await work().then(
        () => setState({}),
        (error: Error) => setState({ error: error.message }),
      );
    },
  };
}

interface FieldProps {
  readonly label: string;
  readonly value: string;
  readonly onInput: (value: string) => void;
  readonly hint?: string;
  readonly placeholder?: string;
  readonly required?: boolean;
  readonly type?: 'password';
}

export function Field({ label, hint, onInput, type, ...input }: FieldProps): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        id={id}
        aria-describedby={hint && `${id}-hint`}
        spellcheck={false}
        autocomplete="off"
        {...input}
        {...(type ? { type } : { type: 'text' as const })}
        onInput={(event) => onInput(event.currentTarget.value)}
      />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface ChoiceProps {
  readonly label: string;
  readonly value: string;
  /** `options` maps each value to the text that is shown for it. */
  readonly options: Readonly<Record<string, string>>;
  readonly onInput: (value: string) => void;
}

export function Choice({ label, value, options, onInput }: ChoiceProps): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onInput(event.currentTarget.value)}>
        {Object.entries(options).map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function Check({
  value,
  onInput,
  children,
}: Parent & { value: boolean; onInput: (value: boolean) => void }): JSX.Element {
  return (
    <label class="check">
      <input type="checkbox" checked={value} onChange={(event) => onInput(event.currentTarget.checked)} />
      {children}
    </label>
  );
}

/**
 * Keeps the values of a form's text fields. Returns the values, and a function that gives the props which
 * bind a field to one key.
 */
export function useTexts<Key extends string>(
  initial: Record<Key, string>,
): [Record<Key, string>, (key: Key) => Pick<FieldProps, 'value' | 'onInput'>] {
  const [texts, setTexts] = useState(initial);
  return [
    texts,
    (key) => ({ value: texts[key], onInput: (value) => setTexts((old) => ({ ...old, [key]: value })) }),
  ];
}

interface DialogProps extends Parent {
  readonly title: string;
  /** `action` is the text of the dialog's submit button. */
  readonly action: string;
  readonly isDestructive?: boolean;
  readonly onSubmit: () => Promise<unknown>;
  readonly onClose: () => void;
}

/**
 * A `Dialog` is a modal form. If the daemon refuses the change, the dialog stays open with all that was
 * typed.
 */
export function Dialog({
  title,
  action,
  isDestructive,
  onSubmit,
  onClose,
  children,
}: DialogProps): JSX.Element {
  const { refresh } = useLive();
  const { isBusy, failure, run } = useTask();
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    if (isBusy) return;
    void run(async () => {
      await onSubmit();
      dialog.current?.close();
      refresh();
    });
  };
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form onSubmit={submit}>
        <h2>{title}</h2>
        {children}
        {failure}
        {isBusy && (
          <p class="quiet" role="status">
            Waiting for mascd. Closing this does not take the change back.
          </p>
        )}
        <div class="actions">
          <button type="button" onClick={() => dialog.current?.close()}>
            {isBusy ? 'Close' : 'Cancel'}
          </button>
          <button
            type="submit"
            class={isDestructive ? 'danger' : 'primary'}
            aria-busy={isBusy}
            // The second click of a double click that opened the dialog must not submit the dialog.
            onClick={(event) => event.detail > 1 && event.preventDefault()}
          >
            {action}
          </button>
        </div>
      </form>
    </dialog>
  );
}
