// Names come from files, clients and other machines, and must not steer the terminal that shows them.

/** Escapes what would move the cursor, end the line or reorder it. The joiners of some scripts stay. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, escaped);
}

/** Also escapes all that cannot be seen, for a message that must show how two texts differ. */
export function visible(text: string): string {
  return text.replace(/(?! )[\p{Cc}\p{Cf}\p{Z}]/gu, escaped);
}

function escaped(char: string): string {
  const hex = (char.codePointAt(0) as number).toString(16);
  return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`;
}
