/** Every time and duration in mascd is in seconds, as on the wire. Fractions are allowed. */
export type Seconds = number;

/** A restartable one-shot timer on the monotonic clock. */
export interface Timer {
  /** Starts the timer, or moves it if it runs already. Cheap enough to call for every message. */
  start(delay: Seconds): void;
  stop(): void;
  readonly running: boolean;
  /** Time until it fires; infinite when stopped. */
  readonly remaining: Seconds;
}

/** The protocols' only access to time. The daemon hands in the real one, the simulator a virtual one. */
export interface Clock {
  /** Since 1970. It may be skewed, and may step either way. */
  wall(): Seconds;
  /** Since an arbitrary start. It never steps. */
  monotonic(): Seconds;
  timer(onFire: () => void): Timer;
}
