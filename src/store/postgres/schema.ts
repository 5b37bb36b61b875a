import { type Identifier, identifier } from '../../address/identifier.js';
import { formatDomain } from '../../address/text.js';
import { begin, type Query } from './connection.js';

const FORMAT = 1;
/** "MASC". An advisory lock, because there is no table to lock yet. */
const CREATION_LOCK = 0x4d415343;

// Names are UTF-8 in a bytea, because text cannot hold NUL.
const TABLES = `
  CREATE TABLE mascd.owner (format integer NOT NULL, domain text NOT NULL);
  CREATE TABLE mascd.leases (
    id bytea PRIMARY KEY, name bytea UNIQUE, client text, addresses inet[] NOT NULL,
    start float8 NOT NULL, expires float8 NOT NULL, held_until float8 NOT NULL, keep float8,
    shared boolean NOT NULL, revision bigint NOT NULL
  );
  CREATE INDEX ON mascd.leases (revision);
  CREATE TABLE mascd.leased (address inet PRIMARY KEY, lease bytea NOT NULL);
  CREATE TABLE mascd.freed (turn bigint PRIMARY KEY, address inet NOT NULL UNIQUE);
  CREATE TABLE mascd.revisions (revision bigint PRIMARY KEY, token uuid NOT NULL, ended text[] NOT NULL);
  INSERT INTO mascd.revisions VALUES (0, gen_random_uuid(), '{}')`;

/** Creates the tables unless they are there, and refuses those that are not ours to use. Returns the identity. */
export async function prepareSchema(query: Query, domain: Identifier): Promise<string | undefined> {
  await query(`${begin()}; SELECT pg_advisory_xact_lock(${CREATION_LOCK})`);
  const [[hasSchema, hasTables] = []] = await query<[boolean, boolean]>(
    `SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'mascd'),
       EXISTS (SELECT FROM pg_tables WHERE schemaname = 'mascd' AND tablename = 'owner')`,
  );
  // Even with IF NOT EXISTS, this would need the right to create schemas.
  if (!hasSchema) await query('CREATE SCHEMA mascd');
  if (!hasTables) {
    await query(TABLES);
    await query('INSERT INTO mascd.owner VALUES ($1, $2)', [FORMAT, String(domain)]);
  }
  const [owner] = await query<Owner>('SELECT format, domain FROM mascd.owner');
  checkOwner(owner, domain);
  const identity = await readIdentity(query);
  await query('COMMIT');
  return identity;
}

/**
 * What tells this database from any other, by whatever URL it is reached. A standby has its primary's system
 * identifier and OIDs. Undefined if this user may not read the former, which all may by default.
 */
async function readIdentity(query: Query): Promise<string | undefined> {
  const [[mayRead] = []] = await query<[boolean]>(
    "SELECT has_function_privilege('pg_control_system()', 'execute')",
  );
  if (!mayRead) return undefined;
  const [row] = await query<[string]>(
    "SELECT system_identifier || '/' || oid FROM pg_control_system(), pg_database WHERE datname = current_database()",
  );
  return row?.[0];
}

export type Owner = [format: number, domain: string];

export function checkOwner(row: Owner | undefined, domain: Identifier): void {
  if (!row) throw new Error('the table mascd.owner is empty; restore a backup');
  const [format, text] = row;
  if (format > FORMAT)
    throw new Error(
      `the leases have format ${format}, and this mascd reads up to format ${FORMAT}; run a newer mascd`,
    );
  const owner = identifier(BigInt(text));
  if (owner !== domain)
    throw new Error(
      `the leases belong to domain ${formatDomain(owner)}, not ${formatDomain(domain)}; ` +
        'give each domain its own database',
    );
}
