import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 3,
    // No test needs the host's extra CAs, and reading them slows the start of each of hundreds of processes.
    env: { NODE_EXTRA_CA_CERTS: '' },
  },
});
