import type { Address } from '../../../address/address.js';
import type { Destination, Reply } from '../../../madcap/client/client.js';
import { isNak, type Procedures } from '../../../madcap/client/procedures.js';
import { describeError, ErrorCode } from '../../../madcap/wire/errors.js';
import { formatDuration } from '../../../time/duration.js';
import { timeJson } from '../../../time/json.js';
import { Failure } from '../../program.js';
import { withClient } from './connect.js';
import { type Flags, type Plan, planOf, serverText } from './flags.js';
import { jsonText, leaseJson, leaseText, scopesJson, scopesText } from './output.js';

interface Result {
  readonly data: unknown;
  /** `text` is the output without --json. It is absent if there is only a `failure` to print. */
  readonly text?: string;
  readonly failure?: string;
}

const now = (): number => Date.now() / 1000;

const ACTIONS = {
  async scopes(procedures: Procedures, plan: Plan): Promise<Result> {
    const data = scopesJson(await information(procedures, plan));
    return { data, text: scopesText(data) };
  },

  async request(procedures: Procedures, plan: Plan): Promise<Result> {
    const { scope } = plan;
    const isKnown = scope !== undefined && typeof scope !== 'string';
    const replies = isKnown && !plan.isMulticast ? [] : await information(procedures, plan);
    const servers = plan.isMulticast ? replies.map(({ from }) => from) : [plan.to];
    const reply = await procedures.request(
      isKnown ? [scope] : scopesNamed(scope, replies, plan),
      servers,
      plan,
    );
    const advice = `; in case only the answer was lost, ask again with --id ${plan.id}`;
    return leased(acknowledged(reply, plan, advice), ` with --id ${plan.id}`);
  },

  async renew(procedures: Procedures, plan: Plan): Promise<Result> {
    return leased(acknowledged(await procedures.renew(await serversOf(procedures, plan), plan), plan), '');
  },

  async release(procedures: Procedures, plan: Plan): Promise<Result> {
    const server = serverText(
      acknowledged(await procedures.release(await serversOf(procedures, plan)), plan).from,
    );
    return { data: { id: plan.id, server }, text: `Released ${plan.id} at ${server}.` };
  },
};

export async function run(action: keyof typeof ACTIONS, flags: Flags, wantsJson: boolean): Promise<void> {
  const plan = planOf(flags, now());
  const { data, text, failure } = await withClient(plan, flags.interface, (procedures) =>
    ACTIONS[action](procedures, plan),
  );
  const output = wantsJson ? jsonText(data) : text;
  if (output) process.stdout.write(`${output}\n`);
  if (failure) throw new Failure(failure);
}

function acknowledged(reply: Reply | undefined, plan: Plan, ifSilent?: string): Reply {
  if (!reply) {
    const who = plan.isMulticast ? `any MADCAP server on ${plan.to.host}` : serverText(plan.to);
    const advice = plan.isMulticast
      ? '; try --interface or --server'
      : '; check that it serves MADCAP, and allows this host';
    throw new Failure(
      `no answer from ${who} in ${formatDuration(Math.ceil(plan.timeout))}${ifSilent ?? advice}`,
    );
  }
  const { error } = reply.message;
  if (!error) return reply;
  const advice = error.code === ErrorCode.notCompleted ? "; the server's log may say why" : '';
  throw new Failure(`${serverText(reply.from)} refused: ${describeError(error, now())}${advice}`);
}

/** Sends a GETINFO and returns the servers' ACKs. It throws if no server sends an ACK. */
async function information(procedures: Procedures, plan: Plan): Promise<Reply[]> {
  const replies = await procedures.scopes(plan.language);
  const acks = replies.filter((reply) => !isNak(reply));
  acknowledged(acks[0] ?? replies[0], plan);
  return acks;
}

async function serversOf(procedures: Procedures, plan: Plan): Promise<Destination[]> {
  return plan.isMulticast ? (await information(procedures, plan)).map(({ from }) => from) : [plan.to];
}

/**
 * Returns the IDs of the scopes in the servers' replies that have this name, or of all of them if no name is given. It
 * throws if there is none.
 */
function scopesNamed(name: string | undefined, replies: readonly Reply[], { family }: Plan): Address[] {
  const wanted = name?.toLowerCase();
  const scopes = replies
    .flatMap(({ message }) => message.multicastScopeList ?? [])
    .filter(({ names }) => wanted === undefined || names.some((one) => one.name.toLowerCase() === wanted));
  if (scopes.length > 0) return [...new Set(scopes.map(({ first }) => first))];
  throw new Failure(
    `no IPv${family} scope ${name === undefined ? 'is listed' : `is named ${JSON.stringify(name)}`}; see "mascctl madcap scopes"`,
  );
}

function leased(reply: Reply, how: string): Result {
  const { retryTime, currentTime = 0, leaseIdentifier: id } = reply.message;
  if (retryTime === undefined) {
    const data = leaseJson(reply);
    return { data, text: leaseText(data, now()) };
  }
  const server = serverText(reply.from);
  const retry = timeJson(retryTime);
  return {
    data: { id, server, retry },
    failure: `no addresses yet: ${server} is getting more. Ask again in ${formatDuration(retryTime - currentTime)} (at ${retry})${how}`,
  };
}
