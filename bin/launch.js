// What must happen before the program loads, and must work when it cannot. It imports none of the program.

/**
 * @param {'mascd' | 'mascctl'} name
 * @param {NodeJS.Signals[]} ignored
 */
export async function launch(name, ignored) {
  // Without a listener, SIGUSR1 opens Node's debugger to every local user.
  for (const signal of ['SIGUSR1', ...ignored]) process.on(signal, () => {});
  closeDebugger();
  // A signal that came just before the listener may still be on its way through another thread.
  setTimeout(closeDebugger, 250).unref();
  // There is nowhere left to report it.
  process.stderr.on('error', () => {});
  try {
    await import(`../dist/cli/${name}/main.js`);
  } catch (error) {
    const [cause] = String(error?.message).split('\n');
    const advice = /^E[MN]FILE$/.test(error?.code)
      ? 'raise the limit on open files'
      : 'install mascd again, or in a checkout run "npm ci"';
    console.error(`${name}: cannot load its own code: ${cause}; ${advice}`);
    if (process.env.MASCD_DEBUG) console.error(error);
    process.exitCode = 1;
  }
}

function closeDebugger() {
  const isWanted = /--inspect/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`);
  if (isWanted || !process.features.inspector) return;
  const inspector = process.getBuiltinModule('node:inspector');
  if (inspector.url()) inspector.close();
}
