// These are the building blocks of all the API's schemas. The description of a key becomes its text in the
// API manual, so write it for a user.
import { z } from 'zod';

type Frozen<T> = T extends object ? { readonly [Key in keyof T]: Frozen<T[Key]> } : T;

/** `Json` is the read-only TypeScript type of the answer, or part of an answer, that a schema describes. */
export type Json<Schema> = Frozen<z.output<Schema>>;

/** Defines an object schema that is listed under its own name in the OpenAPI document and in the manual. */
export function named<Shape extends z.ZodRawShape>(
  id: string,
  description: string,
  shape: Shape,
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape).meta({ id, description }) as z.ZodObject<Shape, z.core.$strict>;
}

export const text = z.string();
export const flag = z.boolean();
/** A count is not a `z.int()`, because a number of IPv6 addresses can exceed 2^53. */
export const count = z.number().nonnegative();
export const seconds = z.number().meta({ id: 'Seconds', description: 'A duration in seconds.' });
export const address = text.meta({ id: 'Address', description: 'An IPv4 or IPv6 address.' });
export const prefix = text.meta({ id: 'Prefix', description: 'A prefix, such as `239.192.4.0/24`.' });
export const node = text.meta({ id: 'Node', description: "A node's identifier, always as a string." });

export const time = z.iso
  .datetime()
  .meta({ id: 'Time', description: 'ISO 8601 in UTC, such as `2030-01-31T12:00:00Z`.' });
export type TimeJson = Json<typeof time>;

export const domain = z.union([z.number(), text]).meta({
  id: 'Domain',
  description: 'A number if it fits 32 bits, as AS numbers do. Otherwise an IPv6 address.',
});
export type DomainJson = Json<typeof domain>;

export const error = named('Error', 'The body of every answer but a 200.', {
  error: text.describe('The cause, in words.'),
});
export type ErrorJson = Json<typeof error>;
