import { expect } from 'vitest';
import { ROUTES } from '../../src/api/routes.js';

/** Fails the test if the route's schema refuses the answer. Softly, so that a retry cannot hide it. */
export function checkAnswer(name, answer) {
  expect.soft(ROUTES[name].answer.safeParse(answer).error?.issues, `the answer of ${name}`).toBeUndefined();
  return answer;
}

/** The route whose answer `mascctl ARGS --json` prints, if there is one. */
export function routeOfCommand(args) {
  return Object.keys(ROUTES).find((name) => `${args.join(' ')} `.startsWith(`${ROUTES[name].command} `));
}
