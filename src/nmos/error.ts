/** A device that gave no usable answer, or a request that cannot be met. The message is for the operator. */
export class NmosError extends Error {
  constructor(
    readonly fault: 'unknown' | 'refused' | 'device',
    message: string,
    /** The device's HTTP status, if it answered. */
    readonly status?: number,
    /** The device gave no answer at all. */
    readonly isSilence = false,
  ) {
    super(message);
  }
}
