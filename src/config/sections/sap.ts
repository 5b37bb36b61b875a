import type { z } from 'zod';
import { interfaceName } from '../values.js';
import { mapping, oneOrMore } from '../yaml/shapes.js';

export const sapSchema = mapping({ interfaces: oneOrMore(interfaceName) }).optional();

export type SapConfig = NonNullable<z.output<typeof sapSchema>>;
