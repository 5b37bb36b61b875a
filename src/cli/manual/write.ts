// This build script writes the man pages to dist/man and the bash completions to dist/completion.
import { mkdirSync, writeFileSync } from 'node:fs';
import { bashCompletion } from './completion.js';
import { manPage } from './man.js';
import { PAGES } from './pages.js';

function write(path: string, text: string): void {
  const file = new URL(`../../${path}`, import.meta.url);
  mkdirSync(new URL('.', file), { recursive: true });
  writeFileSync(file, text);
}

for (const page of PAGES) {
  const name = page.program.name();
  write(`man/${name}.${page.section}`, manPage(page));
  write(`completion/${name}`, bashCompletion(page.program));
}
