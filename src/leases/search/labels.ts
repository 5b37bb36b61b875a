// Finds leases by their labels. A label on any of a lease's streams counts as a label of the lease.
import { detailsOf } from '../details.js';
import type { Lease } from '../lease.js';
import { type Printed, readPrintedLabels } from './printed.js';
import { fold, Needle } from './text.js';

export type LabelTest = (lease: Pick<Lease, 'name' | 'addresses' | 'details'>) => boolean;

/**
 * Matches a lease's packed details (its labels and streams as JSON) if they have a backslash escape, or a space at
 * either end of a string. In those, a plain search for `"key":"value"` could miss a label.
 */
const IRREGULAR = /\\|"\s|\s"/;

/** The first regular expression is the quicker one, and rules out most details before the second runs. */
const isIrregular = (details: string): boolean => /[\\\s]/.test(details) && IRREGULAR.test(details);

/** Returns a test for leases with a label. `text` is a whole KEY=VALUE, or a whole KEY with any value. */
export function hasLabel(text: string): LabelTest {
  const [, key = '', value] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
  return labelTest({ text: key, isWhole: true }, { text: value ?? '', isWhole: value !== undefined });
}

/** Returns a test for text that was copied from a printed list of labels, or undefined if the text has no `=`. */
export function hasPrintedLabels(text: string): LabelTest | undefined {
  const tests = readPrintedLabels(text).map(([key, value]) => labelTest(key, value));
  return tests.length > 1 ? (lease) => tests.every((test) => test(lease)) : tests[0];
}

/**
 * Returns a test for one label. Text that may be cut short (`isWhole` is false) need only match the end of a label's
 * key, or the start of its value.
 */
function labelTest(key: Printed, value: Printed): LabelTest {
  const [inKey, inValue] = [new Needle(key.text), new Needle(value.text)];
  const fits = ([ownKey, ownValue]: [string, string]): boolean =>
    (key.isWhole ? fold(ownKey) === inKey.folded : fold(ownKey).endsWith(inKey.folded)) &&
    (value.isWhole ? fold(ownValue) === inValue.folded : fold(ownValue).startsWith(inValue.folded));
  const packed = new Needle(
    `${key.isWhole ? '"' : ''}${inKey.folded}":"${inValue.folded}${value.isWhole ? '"' : ''}`,
  );
  const parts = [inKey, inValue].filter(({ folded }) => folded !== '');
  return (lease) => {
    const { details } = lease;
    if (details === undefined) return false;
    // Most leases fail here, without the cost of unpacking their details.
    const mayFit =
      packed.isIn(details) || (isIrregular(details) && parts.every((part) => part.isInStringsOf(details)));
    if (!mayFit) return false;
    const { labels, streams } = detailsOf(lease);
    return [labels, ...streams.map((stream) => stream.labels)].some((all) => Object.entries(all).some(fits));
  };
}
