// This schema describes the answer of `GET /v1/whoami`: the caller's name and role.
import { z } from 'zod';
import { ROLES } from '../../config/sections/http.js';
import { text } from './common.js';

export const whoami = z.strictObject({
  name: text.describe("The token's name, or `token-file`. On the control socket, the local user's."),
  role: z
    .enum(ROLES)
    .describe("The caller's role. Each role may do everything that the roles listed before it may."),
});
