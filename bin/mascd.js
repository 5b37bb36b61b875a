#!/usr/bin/env node
import '../dist/cli/mascd.js';
