// A manifest's entry is the `.tar.zst` that `@actions/cache` expects, so that jobs on release 1.0 read our verdicts and
// roster. Its zstd blocks are raw, which takes no codec and no program. A stored format: docs/formats.md describes it.

/** The one file, or folder of pieces, in an entry that is an archive. Its name goes into the entry's version. */
export const ENTRY_FILE = "cache-presets-entry";

/** zstd's magic number, a header with no size or checksum, and a window of one block. */
const FRAME_HEADER = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x00, 0x38]);
const BLOCK = 128 * 1024;
const BLOCK_HEADER = 3;
const RECORD = 512;
const SIZE_AT = 124;

function tarHeader(size: number): Buffer {
  const header = Buffer.alloc(RECORD);
  const octal = (value: number, digits: number): string => `${value.toString(8).padStart(digits, "0")}\0`;
  header.write(ENTRY_FILE);
  // Mode, user, group, size, time, a blank checksum, and the type of a plain file.
  header.write(`${octal(0o644, 7)}${octal(0, 7)}${octal(0, 7)}${octal(size, 11)}${octal(1e9, 11)}        0`, 100);
  header.write("ustar\u000000", 257);
  header.write(
    octal(
      header.reduce((sum, byte) => sum + byte, 0),
      6,
    ),
    148,
  );
  return header;
}

export function wrap(manifest: Buffer): Buffer {
  const end = Buffer.alloc((-manifest.length & (RECORD - 1)) + 2 * RECORD);
  const tar = Buffer.concat([tarHeader(manifest.length), manifest, end]);
  const parts: Buffer[] = [FRAME_HEADER];
  for (let start = 0; start < tar.length; start += BLOCK) {
    const block = tar.subarray(start, start + BLOCK);
    const header = Buffer.alloc(BLOCK_HEADER);
    header.writeUIntLE(block.length * 8 + Number(start + BLOCK >= tar.length), 0, BLOCK_HEADER);
    parts.push(header, block);
  }
  return Buffer.concat(parts);
}

/** Undoes `wrap`, and checks nothing: the entry's key holds its checksum. */
export function unwrap(entry: Buffer): Buffer {
  const blocks: Buffer[] = [];
  for (let start = FRAME_HEADER.length + BLOCK_HEADER; start < entry.length; start += BLOCK + BLOCK_HEADER) {
    blocks.push(entry.subarray(start, start + BLOCK));
  }
  const tar = Buffer.concat(blocks);
  return tar.subarray(RECORD, RECORD + Number.parseInt(tar.toString("latin1", SIZE_AT, SIZE_AT + 11), 8));
}
