import type { Service } from '../../host/service.js';

/** The HTTP service serves the API and the web page on a TCP port. */
export const httpService: Service<never> = {
  config: ['http'],
  needsRestart: ['http.listen'],
  // A reload's summary gets its lines from `prepare` in running.ts instead, which compares the contents of the token
  // and certificate files.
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
