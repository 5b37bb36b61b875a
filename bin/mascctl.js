#!/usr/bin/env node
import '../dist/cli/mascctl/main.js';
