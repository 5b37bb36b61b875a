// Names come from files, clients and other machines, so they are escaped before a terminal shows them. Control
// characters in a name could otherwise steer that terminal.

/**
 * Escapes the characters that would move the cursor, end the line or reorder it. Zero-width joiners stay, because some
 * scripts need them.
 */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, escaped);
}

/** Escapes every invisible character except the plain space, for a message that must show how two texts differ. */
export function visible(text: string): string {
  return text.replace(/(?! )[\p{Cc}\p{Cf}\p{Z}]/gu, escaped);
}

function escaped(char: string): string {
  const hex = (char.codePointAt(0) as number).toString(16);
  return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`;
}
