#!/usr/bin/env node
import { launch } from './launch.js';

// The daemon gives these their meaning once it has loaded.
await launch('mascd', ['SIGHUP', 'SIGUSR2', 'SIGALRM', 'SIGVTALRM', 'SIGIO', 'SIGPWR']);
