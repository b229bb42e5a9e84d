// Gradle's indexes say what each repository answered, and when. It trusts an answer about a snapshot, a version range
// or a missing file for a day. We save every answer as long past, so Gradle asks again unless it is offline.

/** Where the time lies in a record of each index. */
const TIME_AT: Readonly<Record<string, (record: Buffer) => number>> = {
  "module-metadata.bin": (record) => (record[0] === 0 ? 1 : 2),
  "module-versions.bin": (record) => record.length - 8,
  "module-artifact.bin": () => 1,
  "module-artifacts.bin": () => 0,
};
export const INDEXES = Object.keys(TIME_AT);

const LONG_AGO = BigInt(Date.UTC(2002, 0));
const FAR_AHEAD = BigInt(Date.UTC(2100, 0));

/** A block is its type, its size, that many bytes and a count. One with a record starts with two lengths. */
const [HEAD, LENGTHS, COUNT] = [5, 8, 4];
const RECORD_BLOCK = 0x33;
const OTHER_BLOCKS = [0x44, 0x55, 0x77];

/** An index with old times, and without URLs. One that we do not understand becomes empty, and Gradle fills it again. */
export function expired(name: string, original: Buffer): Buffer {
  const index = Buffer.from(original);
  for (let start = 0, end = 0; start < index.length; start = end) {
    if (start + HEAD + LENGTHS > index.length) return Buffer.alloc(0);
    end = start + HEAD + index.readUInt32BE(start + 1) + COUNT;
    if (OTHER_BLOCKS.includes(index.readUInt8(start))) continue;

    const body = index.subarray(start + HEAD + LENGTHS, end);
    const record = body.subarray(0, index.readUInt32BE(start + HEAD + 4));
    const at = TIME_AT[name]?.(record) ?? -1;
    const time = index[start] === RECORD_BLOCK && at >= 0 && at + 8 <= record.length ? record.readBigInt64BE(at) : 0n;
    if (time < LONG_AGO || time > FAR_AHEAD) return Buffer.alloc(0);
    record.writeBigInt64BE(LONG_AGO, at);

    // A missing file's record lists the URLs that were tried, and a block that is used again ends in its former record.
    const text = record.toString("latin1").replace(/(?<=[a-z0-9]{2}:\/\/)[!-~]+/g, (url) => "x".repeat(url.length));
    record.write(text, "latin1");
    body.subarray(record.length + COUNT).fill(0);
  }
  return index;
}
