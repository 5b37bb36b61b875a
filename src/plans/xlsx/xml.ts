import { Parser } from 'saxen';
import { damaged } from './unpack.js';

/** Receives the elements of an XML document. Element names are given without their namespace prefix. */
export interface Visitor {
  open?(name: string, attribute: (name: string) => string | undefined): void;
  /** Called at the end of an element. `text` is the character data since the most recent opening tag. */
  close?(name: string, text: string): void;
}

export function walk(xml: Buffer | undefined, { open, close }: Visitor, fault: () => Error = damaged): void {
  if (!xml) return;
  const parser = new Parser();
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let text = '';
  parser.on('openTag', (name, attributes) => {
    text = '';
    open?.(local(name), (key) => {
      const all = attributes();
      const value =
        all[key] ??
        (key === 'id' ? Object.entries(all).find(([full]) => local(full) === key)?.[1] : undefined);
      return value && decode(value);
    });
  });
  parser.on('text', (part) => {
    text += decode(part);
  });
  parser.on('cdata', (part) => {
    text += part;
  });
  parser.on('closeTag', (name) => close?.(local(name), text));
  parser.on('error', () => {
    throw fault();
  });
  parser.parse(xml.toString(xml[0] === 0xff ? 'utf16le' : 'utf8').trim());
}

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/**
 * Decodes XML entities. The parser's own decoder is not used, since it cuts a numeric character reference to 16 bits.
 */
function decode(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:#(x[\da-fA-F]{1,6}|\d{1,7})|(amp|lt|gt|quot|apos));/g, (_, code, name) =>
    name ? (ENTITIES[name] as string) : String.fromCodePoint(Math.min(Number(`0${code}`), 0x10ffff)),
  );
}
