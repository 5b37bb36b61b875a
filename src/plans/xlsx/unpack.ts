import { crc32, inflateRawSync } from 'node:zlib';
import { PLAN_LIMITS, PlanError } from '../plan.js';

export function damaged(): PlanError {
  return new PlanError('the workbook is damaged or cut short; copy it again, or open it and save it as xlsx');
}

/**
 * Lists a zip file's parts by their paths in lower case, each as a function that unpacks it. A zip may declare false
 * sizes, so the size limit is enforced on the bytes that zlib produces.
 */
export function unpack(zip: Buffer): Map<string, () => Buffer> {
  const parts = new Map<string, () => Buffer>();
  let room = PLAN_LIMITS.unpackedBytes;
  const tooLarge = (): PlanError =>
    new PlanError(
      `the workbook unpacks to more than ${PLAN_LIMITS.unpackedBytes / 2 ** 20} MiB; import it in parts, or as CSV`,
    );
  try {
    const end = zip.lastIndexOf('PK\x05\x06');
    let at = zip.readUInt32LE(end + 16);
    if (end < 0) throw damaged();
    if (at === 0xffffffff) at = Number(zip.readBigUInt64LE(zip.lastIndexOf('PK\x06\x06') + 48));
    while (zip.readUInt32LE(at) === 0x02014b50) {
      const [method, sum] = [zip.readUInt16LE(at + 10), zip.readUInt32LE(at + 16)];
      const extra = at + 46 + zip.readUInt16LE(at + 28);
      // In Zip64, a size or offset of 0xffffffff has its real value in an extra field. The values stand there in the
      // order of unpacked size, packed size and offset.
      let wide = zip.indexOf('\x01\x00', extra) + 4 - 8;
      const [size = 0, packed = 0, local = 0] = [24, 20, 42].map((field) => {
        const value = zip.readUInt32LE(at + field);
        if (value !== 0xffffffff) return value;
        wide += 8;
        return Number(zip.readBigUInt64LE(wide));
      });
      const start = local + 30 + zip.readUInt16LE(local + 26) + zip.readUInt16LE(local + 28);
      parts.set(
        zip
          .toString('utf8', at + 46, extra)
          .replaceAll('\\', '/')
          .toLowerCase(),
        () => {
          if (size > room) throw tooLarge();
          let bytes = zip.subarray(start, start + packed);
          try {
            if (method !== 0)
              bytes = inflateRawSync(bytes, { maxOutputLength: room + 1, chunkSize: 2 ** 18 });
          } catch (error) {
            throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : damaged();
          }
          room -= bytes.length;
          if (room < 0) throw tooLarge();
          if (crc32(bytes) !== sum) throw damaged();
          return bytes;
        },
      );
      at = extra + zip.readUInt16LE(at + 30) + zip.readUInt16LE(at + 32);
    }
  } catch {
    throw damaged();
  }
  return parts;
}
