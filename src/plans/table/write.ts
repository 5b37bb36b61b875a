import { formatAddress } from '../../address/text.js';
import type { Stream } from '../../leases/details.js';
import { looksLikeGroup, looksLikeHost, mentionsGroup } from '../cell.js';
import { toCell } from '../text.js';
import { LABEL_PREFIX, MORE_LABELS, OWN_HEADERS, readHeader } from './headers.js';

/** Labels past these share one column, or keys that each stream has for itself would make a square of the file. */
const LABEL_COLUMNS = 256;

export type Cell = string | number;

/** The columns of an export. It must `see` the streams before it writes any. */
export class Table {
  /** For each key, whether a value could be taken for a group. */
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
