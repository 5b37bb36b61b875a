/**
 * Returns whether the error means that a file of this program, or of a package that it needs, is missing or damaged.
 */
export function isBrokenInstall(error: unknown): boolean {
  if (error instanceof SyntaxError) return !/JSON/.test(error.message);
  return /MODULE_NOT_FOUND|^ERR_(INVALID_PACKAGE|PACKAGE_|DLOPEN_FAILED)/.test(String(Object(error).code));
}

/**
 * Returns whether the error comes from the machine, such as a failed system call or a broken install, and not from a
 * bug.
 */
export function isFromSurroundings(error: unknown): boolean {
  if (isBrokenInstall(error)) return true;
  const { code, syscall } = Object(error) as NodeJS.ErrnoException;
  return syscall !== undefined || /^(E[A-Z]+|ERR_WORKER_(INIT_FAILED|OUT_OF_MEMORY))$/.test(String(code));
}
