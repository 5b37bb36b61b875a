/** A call that brought no answer. Its message is a short sentence for the operator, and holds no secret. */
export class CallError extends Error {
  constructor(
    message: string,
    /** Whether the request may have arrived: after a PATCH, read the device again before deciding anything. */
    readonly maybeSent = false,
  ) {
    super(message);
  }
}
