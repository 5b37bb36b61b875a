import { formatAddress } from '../../address/text.js';
import type { Stream } from '../../leases/details.js';
import { looksLikeGroup, looksLikeHost, mentionsGroup } from '../cell.js';
import { toCell } from '../text.js';
import { LABEL_PREFIX, MORE_LABELS, OWN_HEADERS, readHeader } from './headers.js';

/**
 * The most label keys that get a column each. Further labels share one JSON column, since a file in which every
 * stream has its own keys would otherwise grow quadratically.
 */
const LABEL_COLUMNS = 256;

export type Cell = string | number;

/** Lays out the columns of an export. Every stream must be passed to `see` before the header or any row is written. */
export class Table {
  /** For each label key that has a column, whether one of its values could be mistaken for a group on import. */
  private readonly keys = new Map<string, boolean>();
  private hasMore = false;

  see({ labels }: Stream): void {
    for (const [key, value] of Object.entries(labels)) {
      if (!this.keys.has(key) && this.keys.size >= LABEL_COLUMNS) this.hasMore = true;
      else if (!this.keys.get(key)) this.keys.set(key, mentionsGroup(value) || looksLikeGroup(value));
    }
  }

  header(): string[] {
    const titles = [...this.keys].map(([key, hasGroups]) => {
      const { group, port, source, name } = readHeader(key);
      const isPlain =
        /^\p{L}\S*(?: \S+)*$/u.test(key) && !/:|^(?:udp|rtp)$/i.test(key) && !looksLikeHost(key);
      return toCell(
        isPlain && !(hasGroups || group || port || source || name === 4) ? key : LABEL_PREFIX + key,
      );
    });
    return [...OWN_HEADERS, ...titles, ...(this.hasMore ? [MORE_LABELS] : [])];
  }

  row({ name, address, port, source, labels }: Stream): Cell[] {
    const cells = [name === undefined ? '' : toCell(name), formatAddress(address), port ?? '', source ?? ''];
    for (const key of this.keys.keys())
      cells.push(Object.hasOwn(labels, key) ? toCell(labels[key] as string) : '');
    const more = Object.entries(labels).filter(([key]) => !this.keys.has(key));
    if (more.length > 0 && !this.hasMore) throw new Error('the labels changed during the export; try again');
    if (this.hasMore) cells.push(more.length > 0 ? toCell(JSON.stringify(Object.fromEntries(more))) : '');
    return cells;
  }
}
