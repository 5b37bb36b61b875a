// Run by `npm run schema`, after a change to the config's keys.
import { writeFileSync } from 'node:fs';
import { configJsonSchema } from '../dist/config/json-schema.js';

writeFileSync(new URL('../config/mascd.schema.json', import.meta.url), configJsonSchema());
