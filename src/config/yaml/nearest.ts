/**
 * Returns the candidate that a mistyped `word` most likely stands for, or undefined if none is close enough to suggest.
 */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const typed = bare(word.slice(0, 64));
  const [best] = candidates
    .map((candidate) => ({ candidate, name: bare(candidate), edits: distance(typed, bare(candidate)) }))
    .filter(
      ({ name, edits }) =>
        edits <= name.length / 3 || (typed.length > 3 && (name.includes(typed) || typed.includes(name))),
    )
    .sort((a, b) => a.edits - b.edits);
  return best?.candidate;
}

function bare(word: string): string {
  return word.toLowerCase().replace(/[^a-z0-9]/g, '');
}

/**
 * Returns the edit distance of two words, counted in insertions, deletions, replacements and swaps of neighbouring
 * letters.
 */
function distance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replaced, swapped));
    }
  }
  return at(a.length, b.length);
}
