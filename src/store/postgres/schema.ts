import { type Identifier, identifier } from '../../address/identifier.js';
import { formatDomain } from '../../address/text.js';
import { begin, type Query } from './connection.js';
import { LOCK } from './lock.js';

/**
 * This advisory lock ("MASC" in ASCII) lets one server at a time create the tables, when there is no table to lock yet.
 */
const CREATION_LOCK = 0x4d415343;

// Names are UTF-8 in a bytea, because text cannot hold NUL.
const FORMAT_1 = `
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

// This migration rewrites no row, so it is as quick with a million leases as with none. It gives `history` the owner
// and the privileges of `leases`. The GIN index's pending list is kept short, because the write that fills that list
// has to wait while it is merged into the index.
const FORMAT_2 = `
  ALTER TABLE mascd.leases ADD details bytea;
  ALTER TABLE mascd.owner ADD closed_by text[] NOT NULL DEFAULT '{}', ADD moves text[] NOT NULL DEFAULT '{}';
  CREATE TABLE mascd.history (
    serial bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, time float8 NOT NULL, action text NOT NULL,
    actor bytea NOT NULL, lease bytea NOT NULL, name bytea, former_name bytea, addresses inet[] NOT NULL,
    details bytea, names bytea[] NOT NULL, madcap boolean NOT NULL
  );
  CREATE INDEX ON mascd.history (lease, serial);
  CREATE INDEX ON mascd.history USING gin (addresses, names) WITH (gin_pending_list_limit = 512);
  DO $$ DECLARE command text; BEGIN
    FOR command IN
      SELECT format('GRANT %s ON mascd.history TO %s', privilege_type, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'))
        FROM pg_class, aclexplode(relacl) WHERE oid = 'mascd.leases'::regclass
      UNION ALL SELECT format('ALTER TABLE mascd.history OWNER TO %s', relowner::regrole)
        FROM pg_class WHERE oid = 'mascd.leases'::regclass
    LOOP EXECUTE command; END LOOP;
  END $$`;

/** Entry N takes the tables from format N + 1 to N + 2. Add to the end, and never change a released entry. */
const MIGRATIONS = [FORMAT_2];
const FORMAT = MIGRATIONS.length + 1;

/**
 * Creates the tables or migrates them to the current format, in one transaction, and returns the database's identity.
 * It refuses tables of a newer format or of another domain.
 */
export async function prepareSchema(query: Query, domain: Identifier): Promise<string | undefined> {
  await query(`${begin()}; SELECT pg_advisory_xact_lock(${CREATION_LOCK})`);
  const [[hasSchema, hasTables] = []] = await query<[boolean, boolean]>(
    `SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'mascd'),
       EXISTS (SELECT FROM pg_tables WHERE schemaname = 'mascd' AND tablename = 'owner')`,
  );
  // CREATE SCHEMA runs only if the schema is missing, because even with IF NOT EXISTS it needs the right to create
  // schemas.
  if (!hasSchema) await query('CREATE SCHEMA mascd');
  if (!hasTables) {
    await query(FORMAT_1);
    await query('INSERT INTO mascd.owner VALUES ($1, $2)', [1, String(domain)]);
  }
  const [owner] = await query<Owner>('SELECT format, domain FROM mascd.owner');
  checkOwner(owner, domain);
  if (owner[0] < FORMAT) await migrate(query, owner[0]);
  const identity = await readIdentity(query);
  await query('COMMIT');
  return identity;
}

/**
 * Migrates the tables. Every release checks the format in each transaction, so no older server writes after this
 * commits.
 */
async function migrate(query: Query, format: number): Promise<void> {
  try {
    await query(
      [LOCK, ...MIGRATIONS.slice(format - 1), `UPDATE mascd.owner SET format = ${FORMAT}`].join(';'),
    );
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const advice = OBSTACLES[code];
    if (!advice) throw error;
    throw new Error(`cannot bring the leases from format ${format} to ${FORMAT} (${message}); ${advice}`);
  }
}

const OBSTACLES: Readonly<Record<string, string>> = {
  '42501': 'connect once as the user who owns the schema mascd and its tables',
  '55P03': 'another session, such as pg_dump, is using the tables',
  '25006': 'that needs the primary',
};

/**
 * Returns a text that identifies this database, whichever URL leads to it. A standby gives the same text as its
 * primary, as it has the same system identifier and OIDs. The result is undefined if this user may not read the system
 * identifier, which by default all users may.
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

export type Owner = [format: number, domain: string, closedBy?: string[]];

export function checkOwner(row: Owner | undefined, domain: Identifier): asserts row is Owner {
  if (!row) throw new Error('the table mascd.owner is empty; restore a backup');
  const [format, text, closedBy = []] = row;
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
  if (closedBy.length > 0)
    throw new Error(
      `it is closed, because node ${closedBy.join(' and ')} moved leases to SQLite; to use it again, run "mascd move-leases --to postgresql" there`,
    );
}
