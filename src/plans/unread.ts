// Warns of groups that a file mentions but the import did not take, since those stay free and may be leased to
// somebody else. The check compares the file's raw text with what was read, whatever the format, so it also catches a
// reader's mistakes.
import { type Address, truncate } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import { groupsIn } from './cell.js';
import { type Plan, PlanError } from './plan.js';
import { isComment, trimmed } from './text.js';

/** The most groups that the warning lists. It gives only a count of the rest. */
const MOST_NAMED = 50;

const UNRESERVED = 'not imported, so nothing reserves';

/**
 * Whether a warning is the one about groups that the file mentions but the import did not take. It must be shown even
 * when the list of warnings is cut short.
 */
export function isOfUnread(warning: string): boolean {
  return warning.includes(UNRESERVED);
}

/**
 * Adds a warning to the plan that lists the groups in `lines` that are neither in a stream nor on a refused line.
 * Throws a PlanError instead if such groups stand outside comments and the plan has no streams or refused lines.
 */
export function withUnread(plan: Plan, lines: Iterable<[line: number, text: string]>): Plan {
  const read = new Set(plan.streams.map(({ address }) => address));
  const refused = new Set(plan.refused.map(({ line }) => line));
  const isHeading = headingTest(read);
  const unread = new Set<Address>();
  const named: string[] = [];
  let isAllComments = true;
  for (const [line, text] of lines) {
    if (refused.has(line)) continue;
    for (const { address, length } of groupsIn(text)) {
      if (read.has(address) || (length !== undefined && isHeading(address, length))) continue;
      isAllComments &&= isComment(trimmed(text));
      if (!unread.has(address) && named.length < MOST_NAMED)
        named.push(`${formatAddress(address)} (line ${line})`);
      unread.add(address);
    }
  }
  if (unread.size === 0) return plan;
  if (read.size === 0 && refused.size === 0 && !isAllComments) {
    throw new PlanError(
      `no stream could be read, though the file mentions ${named[0]}; give the groups a column of their own, headed "Group"`,
    );
  }
  const more = unread.size > named.length ? ` and ${unread.size - named.length} more` : '';
  const subject =
    unread.size === 1
      ? `a group stands in the file but is ${UNRESERVED} it`
      : `${unread.size} groups stand in the file but are ${UNRESERVED} them`;
  return { ...plan, warnings: [`${subject}: ${named.join(', ')}${more}`, ...plan.warnings] };
}

/**
 * Makes a test for whether a prefix contains groups that were read. Such a prefix, as in "Plan for 239.1.0.0/16", is
 * a heading and needs no warning.
 */
function headingTest(read: ReadonlySet<Address>): (address: Address, length: number) => boolean {
  const prefixes = new Map<number, Set<Address>>();
  return (address, length) => {
    if (typeof address !== 'number' || length > 24) return false;
    if (!prefixes.has(length)) {
      const groups = [...read].filter((group) => typeof group === 'number');
      prefixes.set(length, new Set(groups.map((group) => truncate(group, length))));
    }
    return prefixes.get(length)?.has(address) === true;
  };
}
