/** A serial queue runs asynchronous tasks one after another, in order. A task that fails does not stop the later ones. */
export class SerialQueue {
  private last: Promise<void> = Promise.resolve();

  /**
   * Queues a task, and resolves with its result. The task never starts before this call has returned, even if the queue
   * is empty.
   */
  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.last.then(task);
    // The queue drops the task's result, which could otherwise keep a long list in memory until the next task.
    const drop = (): void => {};
    this.last = result.then(drop, drop);
    return result;
  }

  /** Resolves when all the tasks that are queued by now have ended. */
  drained(): Promise<void> {
    return this.last;
  }
}

/** A keyed queue runs up to `width` tasks at once for each key. Further tasks of that key wait, in order. */
export class KeyedQueue {
  private readonly queues = new Map<string, { running: number; waiting: (() => void)[] }>();

  constructor(private readonly width: number) {}

  /**
   * Queues a task under `key`. The task starts during this call if fewer than `width` tasks of that key are running.
   */
  async run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const queue = this.queues.get(key) ?? { running: 0, waiting: [] };
    this.queues.set(key, queue);
    if (queue.running < this.width) queue.running++;
    else await new Promise<void>((resolve) => queue.waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = queue.waiting.shift();
      if (next) next();
      else if (--queue.running === 0) this.queues.delete(key);
    }
  }
}
