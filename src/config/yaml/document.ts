import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type ParsedNode,
  Parser,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import { ConfigError, MAX_PROBLEMS, type Position, type Problem } from '../errors.js';
import { MAX_ITEMS } from './shapes.js';
import { MAX_FILE_SIZE } from './source.js';
import { explainSyntax, oddSpaces } from './syntax.js';

export type Path = readonly PropertyKey[];

/**
 * Scalars are kept as the text that was typed, because YAML would turn the AS number 65000.100 into 65000.1. An empty
 * scalar is undefined.
 */
type Data = string | undefined | Data[] | { [key: string]: Data };

export interface YamlDocument {
  readonly data: Data;
  /** `problems` lists the mistakes that leave the rest of the data usable, such as a duplicate key. */
  readonly problems: readonly Problem[];
  /**
   * Returns the position of a value or its key. A missing value gets the position of the nearest mapping or list that
   * should hold it.
   */
  locate(path: Path, part?: 'key' | 'value'): Position;
}

interface Item {
  readonly data: Data;
  readonly offset: number;
  readonly keyOffset?: number;
  readonly children?: ReadonlyMap<PropertyKey, Item>;
}

type ProblemAt = (offset: number, message: string) => Problem;

const MAX_DEPTH = 32;
/**
 * A file may have this many keys and list items in all. They are counted by their punctuation: commas, dashes and
 * colons.
 */
const MAX_MARKS = 100_000;
/** All aliases together may expand to this much text, so that nested aliases cannot fill the memory. */
const MAX_ALIASED = MAX_FILE_SIZE;

/** Parses the text of a YAML file. Throws a ConfigError if the text is not YAML, or exceeds a limit. */
export function parseYaml(text: string, file: string): YamlDocument {
  const lineCounter = new LineCounter();
  const position = (offset: number): Position => {
    const { line, col } = lineCounter.linePos(offset);
    return { line: Math.max(1, line), column: Math.max(1, col) };
  };
  const problemAt = (offset: number, message: string): Problem => ({ file, ...position(offset), message });

  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false });
  const documents = [...composer.compose(tokens(text, lineCounter, problemAt), true)];
  const lines = text.split('\n');
  // Special spaces, such as no-break spaces, are reported alone. One of them can cause a syntax error on every later
  // line, which would bury the cause.
  const odd = oddSpaces(lines);
  if (odd.length > 0) throw new ConfigError(odd.map((problem) => ({ file, ...problem })));
  const syntax = new Map<number, Problem>();
  for (const error of documents.flatMap((document) => document.errors)) {
    // Only the first syntax error of each line is kept, because the later ones follow from it.
    const { line } = position(error.pos[0]);
    if (!syntax.has(line))
      syntax.set(line, problemAt(error.pos[0], explainSyntax(error, lines[line - 1] ?? '')));
  }
  if (syntax.size > 0) throw new ConfigError([...syntax.values()]);

  const reader = new NodeReader(problemAt);
  const [first, second] = documents.filter(({ contents }) => !(isScalar(contents) && contents.source === ''));
  if (second) reader.report(second.range[0], 'expected one YAML document, but a second one starts here');
  const root = reader.read(first?.contents ?? null, 0);
  return {
    data: root.data,
    problems: reader.problems,
    locate(path, part = 'value') {
      let item = root;
      for (const key of path) {
        const child = item.children?.get(key);
        if (!child) return position(item.children ? (item.keyOffset ?? item.offset) : item.offset);
        item = child;
      }
      const atKey = part === 'key' || item.children || item.data === undefined;
      return position(atKey ? (item.keyOffset ?? item.offset) : item.offset);
    },
  };
}

/**
 * Yields the parser's tokens, and stops as soon as the file passes a limit. Checking afterwards would be too late: deep
 * nesting can overflow the composer's stack and abort the process, and a file with an error in every few bytes would
 * hold up a reloading daemon for many seconds.
 */
function* tokens(text: string, lineCounter: LineCounter, problemAt: ProblemAt): Generator<CST.Token> {
  const parser = new Parser(lineCounter.addNewLine);
  lineCounter.addNewLine(0);
  const refuse = (limit: string): never => {
    throw new ConfigError([problemAt(parser.offset, `expected at most ${limit}`)]);
  };
  let errors = 0;
  let marks = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'error' && ++errors > MAX_PROBLEMS) return;
    }
    if (parser.stack.length > MAX_DEPTH) refuse(`${MAX_DEPTH} levels of nesting`);
    if ((lexeme === ',' || lexeme === '-' || lexeme === ':') && ++marks > MAX_MARKS)
      refuse(`${MAX_MARKS} keys and items in all`);
    const open = parser.stack.at(-1);
    // This check allows one item too many, because the parser counts a last comma or comment as an item. The schema
    // checks the exact limit.
    if (open && 'items' in open && open.items.length > MAX_ITEMS + 1) refuse(`${MAX_ITEMS} items`);
  }
  yield* parser.end();
}

/** A `NodeReader` turns YAML nodes into plain data, and remembers each value's position for error messages. */
class NodeReader {
  readonly problems: Problem[] = [];
  private readonly anchors = new Map<string, { item: Item; size: number }>();
  private aliased = 0;

  constructor(private readonly problemAt: ProblemAt) {}

  report(offset: number, message: string): void {
    this.problems.push(this.problemAt(offset, message));
  }

  private refuse(offset: number, message: string): never {
    throw new ConfigError([...this.problems, this.problemAt(offset, message)]);
  }

  read(node: ParsedNode | null, near: number): Item {
    if (!node) return { data: undefined, offset: near };
    const [offset, end] = node.range;
    if (isAlias(node)) return this.alias(node.source, offset);
    if (node.tag && !node.tag.startsWith('tag:yaml.org,2002:')) {
      this.report(offset, `expected a plain value, got the tag ${node.tag}; quote text that starts with "!"`);
    }

    const aliasedBefore = this.aliased;
    let item: Item;
    if (isMap(node)) item = this.mapping(node);
    else if (isSeq(node)) {
      const items = node.items.map((child) => this.read(child, offset));
      item = { data: items.map(({ data }) => data), offset, children: new Map(items.entries()) };
    } else item = { data: this.scalar(node), offset };
    if (node.anchor)
      this.anchors.set(node.anchor, { item, size: end - offset + this.aliased - aliasedBefore });
    return item;
  }

  private alias(name: string, offset: number): Item {
    this.checkText(name, offset);
    const anchor = this.anchors.get(name);
    if (!anchor)
      this.refuse(offset, `expected an anchor &${name} before this alias; quote text that starts with "*"`);
    this.aliased += anchor.size;
    if (this.aliased > MAX_ALIASED)
      this.refuse(offset, 'expected aliases to stand for at most 1 MiB of text');
    return { ...anchor.item, offset };
  }

  /**
   * Refuses text with U+FFFD, which stands for bytes that were not UTF-8, or with half a surrogate pair. Either could
   * make different names equal.
   */
  private checkText(text: string, offset: number): void {
    if (text.includes('\ufffd'))
      this.report(offset, 'expected UTF-8, got another encoding; save the file as UTF-8');
    else if (/\p{Cs}/u.test(text))
      this.report(offset, 'expected valid Unicode, got an escape for half of a surrogate pair');
  }

  private scalar({ source, type, range: [offset] }: Scalar.Parsed): string | undefined {
    const text = source.trim();
    this.checkText(text, offset);
    if (type !== 'PLAIN') return text;
    if (/^[“”„‘’«]/.test(text))
      this.report(offset, 'expected straight quotes or none, got typographic quotes');
    return /^(|~|null)$/i.test(text) ? undefined : text;
  }

  private mapping(node: YAMLMap.Parsed): Item {
    const children = new Map<PropertyKey, Item>();
    const merged: Item[] = [];
    for (const pair of node.items) {
      const { data: key, offset: keyOffset } = this.read(pair.key, node.range[0]);
      const value = this.read(pair.value, keyOffset);
      const earlier = typeof key === 'string' ? children.get(key)?.keyOffset : undefined;
      if (typeof key !== 'string' || key === '__proto__')
        this.report(keyOffset, 'expected the name of a setting');
      else if (key === '<<')
        merged.push(...(Array.isArray(value.data) ? (value.children?.values() ?? []) : [value]));
      else if (earlier === undefined) children.set(key, { ...value, keyOffset });
      else {
        const { line } = this.problemAt(earlier, '');
        this.report(keyOffset, `duplicate key "${key}": expected it once, and line ${line} has it already`);
      }
    }
    for (const { data, offset, children: inherited } of merged) {
      if (!inherited || Array.isArray(data)) this.report(offset, 'expected a mapping to merge after "<<"');
      else for (const [key, item] of inherited) if (!children.has(key)) children.set(key, item);
    }
    const data = Object.fromEntries([...children].map(([key, item]) => [key, item.data]));
    return { data, offset: node.range[0], children };
  }
}
