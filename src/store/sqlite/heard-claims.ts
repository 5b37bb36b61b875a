import { identifier } from '../../address/identifier.js';
import type { Storage } from '../../masc/storage.js';
import type { Claim } from '../../masc/wire/claim.js';
import { MessageReader } from '../../masc/wire/message.js';
import { decodeUpdate, UpdateWriter } from '../../masc/wire/update.js';
import { type Database, inTransaction } from './connection.js';

/** The log of other domains' claims. */
export function heardClaims(database: Database): Pick<Storage, 'loadHeard' | 'saveHeard'> {
  const add = database.prepare('INSERT INTO heard VALUES (NULL, ?, ?, ?, ?)');
  return {
    *loadHeard() {
      for (const row of database.prepare('SELECT * FROM heard ORDER BY turn').all()) {
        const parent = identifier(BigInt(row.parent));
        yield { source: row.source, parent, isSetAside: row.set_aside > 0, claims: claimsIn(row.updates) };
      }
    },
    saveHeard: (batches, replaces) =>
      inTransaction(database, () => {
        if (replaces) database.exec('DELETE FROM heard');
        for (const { source, parent, isSetAside, claims } of batches) {
          const writer = new UpdateWriter();
          for (const claim of claims) writer.add(claim);
          add.run(source, String(parent), Number(isSetAside), writer.take());
        }
      }),
  };
}

function claimsIn(updates: Uint8Array): Claim[] {
  const claims: Claim[] = [];
  const sink = { reading: true, claim: (claim: Claim) => void claims.push(claim), refused: () => {} };
  new MessageReader({
    message(bytes, start, end) {
      decodeUpdate(bytes, start, end, sink);
      return true;
    },
  }).read(Buffer.from(updates));
  return claims;
}
