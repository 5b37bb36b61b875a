import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { printable } from '../../address/printable.js';
import { groupText } from '../../address/words.js';
import type { ImportedJson, RemarkJson } from '../../api/schemas/plan.js';
import { Badge, Notice, Table, type Tone } from '../parts.js';
import { count, number, sentence } from '../words.js';

const PAGE = 100;
const FIRST_WARNINGS = 3;
const TONES = {
  refused: 'bad',
  added: 'good',
  updated: 'good',
  unchanged: 'plain',
  skipped: 'warn',
} satisfies Record<string, Tone>;
type Fate = keyof typeof TONES;

interface Row extends Partial<RemarkJson> {
  readonly fate: Fate;
  readonly name?: string | null;
  readonly group?: string;
}

/**
 * Returns a row for each stream, and for each skipped or refused line that gave no stream, in the file's
 * order.
 */
function rowsOf({ rows = [], skipped, refused }: ImportedJson): Row[] {
  const placeOf = ({ file, line }: Partial<RemarkJson>): string => `${line} ${file}`;
  const reasons = new Map(refused.map((remark) => [placeOf(remark), remark.reason]));
  const read = new Set(rows.map(placeOf));
  const all: Row[] = [
    ...rows.map((row) => ({ ...row, group: groupText(row), reason: reasons.get(placeOf(row)) })),
    ...refused
      .filter((remark) => !read.has(placeOf(remark)))
      .map((remark) => ({ ...remark, fate: 'refused' as const })),
    ...skipped.map((remark) => ({ ...remark, fate: 'skipped' as const })),
  ];
  return all.sort((a, b) =>
    a.file === b.file ? (a.line ?? 0) - (b.line ?? 0) : (a.file ?? '').localeCompare(b.file ?? ''),
  );
}

interface Props {
  readonly answer: ImportedJson;
  /** `onImport` starts the real import. It is undefined once that import has been made. */
  readonly onImport: ((how: 'whole' | 'partial') => void) | undefined;
}

export function Preview({ answer, onImport }: Props): JSX.Element {
  const { failed, added, updated, withheld, refused, warnings, cover } = answer;
  const all = useMemo(() => rowsOf(answer), [answer]);
  const byFate = useMemo(
    () => Object.keys(TONES).map((fate) => [fate, all.filter((row) => row.fate === fate)] as const),
    [all],
  );
  const [only, setOnly] = useState<string>();
  const [most, setMost] = useState(PAGE);
  const rows = byFate.find(([fate]) => fate === only)?.[1] ?? all;
  const changes = failed ? withheld : added + updated;
  const warned = warnings.map((text) => (
    <Notice key={text} tone="warn">
      {sentence(text)}
    </Notice>
  ));
  return (
    <>
      {onImport && (
        <Notice tone={failed ? 'bad' : 'plain'}>
          <strong>Nothing has changed yet.</strong>{' '}
          {failed &&
            `${count(refused.length, 'line')} cannot be imported. Mend the file and drop it again${changes > 0 ? ', or import the rest' : ''}.`}
          {!failed && (changes > 0 ? 'This is what the import would do.' : 'The file has nothing new.')}
          {cover.map(({ prefix, via }) => (
            <p key={prefix}>
              To cover <span class="code">{prefix}</span>, an operator must{' '}
              {via === 'claim' ? 'claim it' : 'add it to leases.ranges'}.
            </p>
          ))}
        </Notice>
      )}
      {warned.slice(0, FIRST_WARNINGS)}
      {warned.length > FIRST_WARNINGS && (
        <details>
          <summary>{count(warned.length - FIRST_WARNINGS, 'more warning')}</summary>
          {warned.slice(FIRST_WARNINGS)}
        </details>
      )}
      <div class="heading">
        <div class="actions">
          {byFate.map(
            ([fate, { length }]) =>
              length > 0 && (
                <button
                  key={fate}
                  type="button"
                  aria-pressed={fate === only}
                  onClick={() => setOnly(fate === only ? undefined : fate)}
                >
                  {number(length)} {fate}
                </button>
              ),
          )}
        </div>
        {onImport && changes > 0 && (
          <button type="button" class="primary" onClick={() => onImport(failed ? 'partial' : 'whole')}>
            Import {failed && 'the other '}
            {count(changes, 'stream')}
          </button>
        )}
      </div>
      <Table
        headings={['File', 'Line', 'Fate', 'Name', 'Group', 'Why']}
        rows={rows.slice(0, most).map(({ file, line, fate, name, group, reason }) => [
          file && printable(file),
          line ? String(line) : undefined,
          <Badge key="fate" tone={TONES[fate]}>
            {fate}
          </Badge>,
          name && printable(name),
          group && (
            <span key="group" class="code">
              {group}
            </span>
          ),
          reason && sentence(reason),
        ])}
      />
      {rows.length > most && (
        <button type="button" onClick={() => setMost(most + 5 * PAGE)}>
          Show more of the {number(rows.length)}
        </button>
      )}
    </>
  );
}
