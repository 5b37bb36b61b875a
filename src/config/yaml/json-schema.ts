import { z } from 'zod';

type Node = z.core.JSONSchema.JSONSchema;

/**
 * Returns a JSON Schema, for editors, of a file that `readYaml` reads. The JSON Schema must accept all that the reader
 * accepts, so it checks only keys and shapes, and merely describes values. `describe` says what the key at a path is
 * for.
 */
export function toJsonSchema(schema: z.ZodType, describe: (path: string[]) => string | undefined): Node {
  const loosen = (node: Node, path: string[], isOptional: boolean): Node => {
    const { type, anyOf, properties, items, description: expected, ...rest } = node;
    const types = [node, ...(anyOf ?? [])].flatMap((option) => option.type ?? []);
    const description = [describe(path), expected && `Expected: ${expected}.`].filter(Boolean).join('\n\n');
    const loosenKey = ([key, child]: [string, unknown]): [string, Node] => [
      key,
      loosen(child as Node, [...path, key], !node.required?.includes(key)),
    ];
    return {
      ...rest,
      ...(description && { description }),
      // An optional key may be null, because the reader treats a key with no value as left out.
      type: [...new Set(types), ...(isOptional ? ['null'] : [])] as never,
      ...(properties && { properties: Object.fromEntries(Object.entries(properties).map(loosenKey)) }),
      ...(items && { items: loosen(items as Node, path, false) }),
    };
  };
  return loosen(z.toJSONSchema(schema, { io: 'input', target: 'draft-7' }) as Node, [], false);
}
