#!/usr/bin/env node
import '../dist/cli/mascctl.js';
