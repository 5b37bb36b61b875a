import type { JSX } from 'preact';
import type { LeaseJson } from '../../api/types.js';

export type LabelRows = readonly (readonly [key: string, value: string])[];

/** Shows a row of inputs for each label, and always an empty row at the end for adding another. */
export function LabelFields({
  rows,
  onInput,
}: {
  rows: LabelRows;
  onInput: (rows: LabelRows) => void;
}): JSX.Element {
  const shown: LabelRows = [...rows, ['', '']];
  const set = (index: number, row: LabelRows[number]): void => onInput(rows.toSpliced(index, 1, row));
  return (
    <fieldset class="label-fields">
      <legend>Labels</legend>
      {shown.map(([key, value], index) => (
        <div key={index}>
          <input
            aria-label={`Key of label ${index + 1}`}
            placeholder="Key, such as room"
            value={key}
            required={value !== ''}
            onInput={(event) => set(index, [event.currentTarget.value, value])}
          />
          <input
            aria-label={`Value of label ${index + 1}`}
            placeholder="Value"
            value={value}
            onInput={(event) => set(index, [key, event.currentTarget.value])}
          />
          <button
            type="button"
            aria-label={`Remove label ${index + 1}`}
            disabled={index === rows.length}
            onClick={() => onInput(rows.toSpliced(index, 1))}
          >
            ✕
          </button>
        </div>
      ))}
    </fieldset>
  );
}

/**
 * Returns only the labels that the user set or removed, so that saving does not undo a colleague's edit of
 * another label.
 */
export function labelChanges(
  before: LeaseJson['labels'],
  rows: LabelRows,
): { labels: LeaseJson['labels']; unlabel: string[] } {
  const given = rows.filter(([key]) => key !== '');
  const twice = given.find(([key], index) => given.findIndex(([other]) => other === key) < index);
  if (twice) throw new Error(`Two labels have the key "${twice[0]}"`);
  return {
    labels: Object.fromEntries(given.filter(([key, value]) => before[key] !== value)),
    unlabel: Object.keys(before).filter((key) => !given.some(([other]) => other === key)),
  };
}
