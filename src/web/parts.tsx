// These are the small components that several views share.
import type { ComponentChildren, JSX } from 'preact';
import { printable } from '../address/printable.js';
import type { LeaseJson, TimeJson } from '../api/types.js';
import { type Answer, useLive } from './live.js';
import { href } from './place.js';
import { dateOf, fromNow, sentence } from './words.js';

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export interface Parent {
  readonly children?: ComponentChildren;
}

/** Each tone of a badge or notice has its own symbol, so that colour is never the only signal. */
const SIGNS: Record<Tone, string> = { good: '✓', warn: '!', bad: '✕', plain: '○' };
const STATE_TONES: Record<LeaseJson['state'], Tone> = {
  active: 'good',
  future: 'plain',
  suspended: 'warn',
  lost: 'bad',
};

export function Badge({ tone, children }: Parent & { tone: Tone }): JSX.Element {
  return (
    <span class={`badge ${tone}`}>
      <span aria-hidden="true">{SIGNS[tone]}</span>
      {children}
    </span>
  );
}

export function StateBadge({ state }: Pick<LeaseJson, 'state'>): JSX.Element {
  return <Badge tone={STATE_TONES[state]}>{state}</Badge>;
}

export function Notice({ tone, children }: Parent & { tone: Tone }): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <span class="sign" aria-hidden="true">
        {SIGNS[tone]}
      </span>
      <div>{children}</div>
    </div>
  );
}

export function Card({ title, children }: Parent & { title: string }): JSX.Element {
  return (
    <section class="card">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

export function Heading({ title, children }: Parent & { title: string }): JSX.Element {
  return (
    <div class="heading">
      <h1>{title}</h1>
      <div class="actions">{children}</div>
    </div>
  );
}

export function Empty({ children }: Parent): JSX.Element {
  return <p class="empty">{children}</p>;
}

/**
 * Shows a table, without its empty columns. On a narrow screen each row becomes a block, and each cell is
 * labelled with its heading.
 */
export function Table({
  headings,
  rows,
}: {
  headings: readonly string[];
  rows: readonly ComponentChildren[][];
}): JSX.Element {
  const used = [...headings.entries()].filter(([at]) => rows.some((row) => row[at]));
  return (
    <table>
      <thead>
        <tr>
          {used.map(([, heading]) => (
            <th key={heading} scope="col">
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          <tr key={index}>
            {used.map(([at, heading]) => (
              <td key={heading} data-heading={heading}>
                {row[at] && <div>{row[at]}</div>}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Facts({ facts }: { facts: Readonly<Record<string, ComponentChildren>> }): JSX.Element {
  return (
    <dl>
      {Object.entries(facts).map(
        ([term, value]) =>
          value && (
            <div key={term}>
              <dt>{term}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

export function When({ time }: { time: TimeJson }): JSX.Element {
  return (
    <time dateTime={time} title={dateOf(time)}>
      {fromNow(time)}
    </time>
  );
}

export function GroupLink({ address, children }: Parent & { address: string }): JSX.Element {
  return (
    <a class="code" href={href('space', { at: address })}>
      {children ?? address}
    </a>
  );
}

/**
 * Shows labels, each as a link to the leases that have it. Returns undefined if there are no labels, so that
 * a table can leave the column out.
 */
export function labelLinks(labels: LeaseJson['labels'], most = Infinity): JSX.Element | undefined {
  const entries = Object.entries(labels);
  if (entries.length === 0) return undefined;
  return (
    <span class="labels">
      {entries.slice(0, most).map(([key, value]) => (
        <a key={key} class="label" href={href('leases', { label: `${key}=${value}` })}>
          <span>{printable(key)}</span> {printable(value)}
        </a>
      ))}
      {entries.length > most && <span class="quiet">+{entries.length - most}</span>}
    </span>
  );
}

/**
 * Shows an answer's data, its error, or "Loading…". The error is hidden while the daemon is unreachable,
 * because the page then has a banner that says so.
 */
export function Loaded<T>({
  answer,
  children,
}: {
  answer: Answer<T>;
  children: (data: T) => ComponentChildren;
}): JSX.Element {
  const { lostSince } = useLive();
  const { data, error } = answer;
  return (
    <>
      {error && !lostSince && <Notice tone="bad">{sentence(error.message)}</Notice>}
      {data !== undefined ? children(data) : !error && <Empty>Loading…</Empty>}
    </>
  );
}

/** Shows a note if a list has been cut short. The caller must have fetched one more item than it shows. */
export function More({ of, shown }: { of: readonly unknown[]; shown: number }): JSX.Element | false {
  return of.length > shown && <p class="quiet">These are the first {shown}. Search to see others.</p>;
}
