/** Every time and duration in mascd is in seconds, as on the wire. Fractions are allowed. */
export type Seconds = number;

/** A restartable one-shot timer on the monotonic clock. */
export interface Timer {
  /** Starts the timer, or restarts it if it is running. The call is cheap enough to make for every message. */
  start(delay: Seconds): void;
  stop(): void;
  readonly running: boolean;
  /** `remaining` is the time until the timer fires, and is infinite while the timer is stopped. */
  readonly remaining: Seconds;
}

/**
 * The protocols read the time only through a `Clock`. The daemon hands in the real clock, and the simulator a virtual
 * one.
 */
export interface Clock {
  /**
   * Returns the seconds since 1970. The wall clock may be wrong, and may be set forwards or backwards at any moment.
   */
  wall(): Seconds;
  /**
   * Returns the seconds since an arbitrary start. The monotonic clock is never set, so it is the one to measure waits
   * with.
   */
  monotonic(): Seconds;
  timer(onFire: () => void): Timer;
}
