/**
 * The error for a device that gave no usable answer, or for a request that cannot be met. Its message is written for
 * the operator.
 */
export class NmosError extends Error {
  constructor(
    readonly fault: 'unknown' | 'refused' | 'device',
    message: string,
    /** The device's HTTP status, if it answered. */
    readonly status?: number,
    /** Whether the device gave no answer at all. */
    readonly isSilence = false,
  ) {
    super(message);
  }
}
