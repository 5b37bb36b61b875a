#!/usr/bin/env node
import '../dist/cli/mascd/main.js';
