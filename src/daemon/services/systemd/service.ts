import type { Service } from '../../host/service.js';

/** Tells systemd that the daemon is ready, alive, reloading or stopping, if systemd has asked for that. */
export const systemdService: Service<never> = {
  isOn: () => Boolean(process.env.NOTIFY_SOCKET),
  async load() {
    const { start } = await import('./running.js');
    const notify = await (await import('./notify.js')).openNotify();
    return (daemon) => start(daemon, notify);
  },
};
