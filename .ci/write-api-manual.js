// Run by `npm run api-manual`, after a change to the API's routes or schemas.
import { readFileSync, writeFileSync } from 'node:fs';
import { updatedManual } from '../dist/api/manual.js';

const page = new URL('../docs/reference/api.md', import.meta.url);
writeFileSync(page, updatedManual(readFileSync(page, 'utf8')));
