import { createHash } from 'node:crypto';
import { identifier } from '../../address/identifier.js';
import type { HeardClaims, Storage } from '../../masc/storage.js';
import type { Claim, Role } from '../../masc/wire/claim.js';
import { HEADER_LENGTH, lengthAt } from '../../masc/wire/message.js';
import { decodeAttribute, UpdateWriter } from '../../masc/wire/update.js';
import { type Database, inTransaction } from './connection.js';

/** These two limits keep a row within 85 KiB, and one read within 5.3 MiB. */
const CLAIMS_PER_ROW = 1024;
const ROWS_PER_READ = 64;
/** The byte offset and bit mask of the role (the field `Rol`) in an encoded claim (RFC 2909 §7.3). */
const ROLE = { at: 5, mask: 3 };

interface Row {
  source: string;
  parent: string;
  set_aside: number;
  updates: Uint8Array;
}

/** Returns the function that appends other domains' claims to the table `heard`, or replaces its contents. */
export function prepareSaveHeard(database: Database): Storage['saveHeard'] {
  const add = database.prepare('INSERT INTO heard VALUES (NULL, ?, ?, ?, ?, ?)');
  return (batches, replaces) =>
    inTransaction(database, () => {
      if (replaces) database.exec('DELETE FROM heard');
      for (const { source, parent, isSetAside, claims } of batches) {
        for (let at = 0; at < claims.length; at += CLAIMS_PER_ROW) {
          const writer = new UpdateWriter();
          for (const claim of claims.slice(at, at + CLAIMS_PER_ROW)) writer.add(claim);
          const row = {
            source,
            parent: String(parent),
            set_aside: Number(isSetAside),
            updates: writer.take(),
          };
          add.run(source, row.parent, row.set_aside, row.updates, checksumOf(row));
        }
      }
    });
}

/**
 * Reads the stored claims of other domains. It throws at a damaged row, since skipping one would make their space look
 * free.
 */
export function* loadHeard(database: Database): Iterable<HeardClaims> {
  // The rows are read in pages, because `iterate` would keep the file locked if the caller stopped early.
  const next = database.prepare(`SELECT * FROM heard WHERE turn > ? ORDER BY turn LIMIT ${ROWS_PER_READ}`);
  for (let rows = next.all(-Infinity); rows.length > 0; rows = next.all(rows.at(-1).turn)) {
    for (const row of rows) {
      if (row.checksum !== checksumOf(row)) throw new Error(`row ${row.turn} of heard fails its checksum`);
      const parent = identifier(BigInt(row.parent));
      yield { source: row.source, parent, isSetAside: row.set_aside > 0, claims: claimsIn(row.updates) };
    }
  }
}

/**
 * Each row has a checksum, because SQLite keeps none, and a claim with a changed byte is nearly always another valid
 * claim.
 */
function checksumOf({ source, parent, set_aside, updates }: Row): number {
  return createHash('sha256')
    .update(`${source} ${parent} ${set_aside} `)
    .update(updates)
    .digest()
    .readInt32BE();
}

function claimsIn(updates: Uint8Array): Claim[] {
  const bytes = Buffer.from(updates);
  const claims: Claim[] = [];
  for (let at = 0, end = 0; at < bytes.length; at += lengthAt(bytes, at)) {
    if (at === end) [at, end] = [at + HEADER_LENGTH, at + lengthAt(bytes, at)];
    // A claim is stored with its role as updated on receipt (RFC 2909 §11.1), which the decoder's check of received
    // roles (§8.3) may refuse. So the role is cleared for decoding, and put back afterwards.
    const flags = bytes.readUInt8(at + ROLE.at);
    bytes[at + ROLE.at] = flags & ~ROLE.mask;
    const claim = decodeAttribute(bytes, at, end);
    if (typeof claim !== 'object')
      throw new Error('a row of the table heard holds something other than a claim');
    claims.push(Object.assign(claim, { role: (flags & ROLE.mask) as Role }));
  }
  return claims;
}
