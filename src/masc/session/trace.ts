import type { Clock } from '../../time/clock.js';
import { TokenBucket } from '../../time/rate-limit.js';
import { describeMessage } from '../wire/describe.js';
import { lengthAt } from '../wire/message.js';

/**
 * A trace logs at most BURST lines at once and then PER_SECOND a second, so that it cannot stall the node in a flood.
 */
const BURST = 2000;
const PER_SECOND = 100;

/** A trace describes each message to and from one peer, while the operator has turned tracing on for that peer. */
export class Trace {
  private readonly lines: TokenBucket;
  private skipped = 0;

  constructor(
    clock: Clock,
    private readonly emit: (direction: 'sent' | 'received', text: string) => void,
  ) {
    this.lines = new TokenBucket(clock, BURST, 1 / PER_SECOND);
  }

  /**
   * Traces `bytes`, which hold one or more whole sent messages, or a single received one whose length may be invalid.
   */
  messages(direction: 'sent' | 'received', bytes: Buffer): void {
    for (let at = 0; at < bytes.length; ) {
      const end = direction === 'received' ? bytes.length : at + lengthAt(bytes, at);
      if (this.lines.take()) this.message(direction, bytes.subarray(at, end));
      else this.skipped++;
      at = end;
    }
  }

  private message(direction: 'sent' | 'received', message: Buffer): void {
    const note = this.skipped > 0 ? ` (after ${this.skipped} that were left out)` : '';
    this.skipped = 0;
    describeMessage(message).forEach((text, index) => {
      if (index === 0) this.emit(direction, text + note);
      else if (this.lines.take()) this.emit(direction, text);
      else this.skipped++;
    });
  }
}
