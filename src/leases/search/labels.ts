// Finding leases by their labels. A stream's label counts as its lease's.
import { detailsOf } from '../details.js';
import type { Lease } from '../lease.js';
import { type Printed, readPrintedLabels } from './printed.js';
import { fold, Needle } from './text.js';

export type LabelTest = (lease: Pick<Lease, 'name' | 'addresses' | 'details'>) => boolean;

/** An escape, or a space at the end of a string: either hides a label from a search for its packed form. */
const IRREGULAR = /\\|"\s|\s"/;

/** The first test is the quicker one, and most details fail it. */
const isIrregular = (details: string): boolean => /[\\\s]/.test(details) && IRREGULAR.test(details);

/** `text` is a whole KEY=VALUE or a whole KEY. */
export function hasLabel(text: string): LabelTest {
  const [, key = '', value] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
  return labelTest({ text: key, isWhole: true }, { text: value ?? '', isWhole: value !== undefined });
}

/** For any part of a printed list of labels that has an `=` in it. Undefined for other text. */
export function hasPrintedLabels(text: string): LabelTest | undefined {
  const tests = readPrintedLabels(text).map(([key, value]) => labelTest(key, value));
  return tests.length > 1 ? (lease) => tests.every((test) => test(lease)) : tests[0];
}

/** Unless they are whole, `key` is the end of a label's key, and `value` is the start of its value. */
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
