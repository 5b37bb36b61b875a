// Who asks, and what they may do.
import { z } from 'zod';
import { ROLES } from '../../config/sections/http.js';
import { text } from './common.js';

export const whoami = z.strictObject({
  name: text.describe("The token's name, or `token-file`. On the control socket, the local user's."),
  role: z.enum(ROLES).describe('Each role may do all that those before it may.'),
});
