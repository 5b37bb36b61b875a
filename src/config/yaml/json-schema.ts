import { z } from 'zod';

type Node = z.core.JSONSchema.JSONSchema;

/**
 * What editors should know of a file that `readYaml` reads. It accepts all that the reader does, so it
 * checks keys and shapes, and only describes values. `describe` says what the key at a path is for.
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
      // A key with nothing after it counts as left out.
      type: [...new Set(types), ...(isOptional ? ['null'] : [])] as never,
      ...(properties && { properties: Object.fromEntries(Object.entries(properties).map(loosenKey)) }),
      ...(items && { items: loosen(items as Node, path, false) }),
    };
  };
  return loosen(z.toJSONSchema(schema, { io: 'input', target: 'draft-7' }) as Node, [], false);
}
