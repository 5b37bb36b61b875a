import type { Service } from '../../host/service.js';

/** Serves the API and the web page on a TCP port. */
export const httpService: Service<never> = {
  config: ['http'],
  needsRestart: ['http.listen'],
  // The running service words the changes itself, by what the files of tokens and certificates hold.
  describe: () => [],
  isOn: ({ http }) => http !== undefined,
  async load() {
    const { startHttp } = await import('./running.js');
    return async (daemon) => {
      const running = await startHttp(daemon.config, daemon.handlers, daemon.events.emit);
      daemon.httpCertificates = running.certificates;
      return running;
    };
  },
};
