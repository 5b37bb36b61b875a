import { defineConfig } from 'vitest/config';
import { quickTests } from './test/support/quick.js';

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'quick' ? quickTests() : ['test/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // The quick tests never wait, so a third worker would gain nothing. They share their modules, to load each once.
    maxWorkers: mode === 'quick' ? 2 : 3,
    isolate: mode !== 'quick',
    // No test needs the host's extra CAs, and reading them slows the start of each of hundreds of processes.
    env: { NODE_EXTRA_CA_CERTS: '' },
  },
}));
