/** Why the daemon cannot start. The message is one line that says what to do. */
export class StartError extends Error {}
