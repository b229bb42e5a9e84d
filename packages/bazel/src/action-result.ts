import { BinaryReader, WireType } from "@protobuf-ts/runtime";

export interface Blob {
  readonly hash: string;
  readonly size: number;
}

/** The blobs that an `ActionResult` names. Empty ones are left out, since Bazel neither stores nor asks for them. */
export interface ActionResult {
  readonly files: readonly (Blob & { readonly path: string })[];
  /** Each lists the files of one output directory. */
  readonly trees: readonly Blob[];
  /** What the action printed. */
  readonly streams: readonly Blob[];
}

/** The lengths of MD5, SHA-1, SHA-256 or BLAKE3, SHA-384 and SHA-512. */
export const HASH = /^(?:[0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64}|[0-9a-f]{96}|[0-9a-f]{128})$/;

export const MAX_RESULT_BYTES = 32 * 1024 * 1024;

// Field numbers, from remote_execution.proto.
const RESULT = { files: 2, directories: 3, stdout: 6, stderr: 8, metadata: 9 };
const METADATA = { start: 7, end: 8 };
const TIMESTAMP = { seconds: 1, nanos: 2 };
const OUTPUT_FILE = { path: 1, digest: 2 };
const OUTPUT_DIRECTORY = { tree: 3 };
const TREE = { root: 1, children: 2 };
const DIRECTORY = { files: 1 };
const FILE_NODE = { digest: 2 };
const DIGEST = { hash: 1, size: 2 };

class Message {
  readonly #parts: [field: number, value: Uint8Array][] = [];
  readonly #numbers = new Map<number, number>();

  constructor(bytes: Uint8Array) {
    const reader = new BinaryReader(bytes);
    while (reader.pos < reader.len) {
      const [field, type] = reader.tag();
      if (type === WireType.LengthDelimited) this.#parts.push([field, reader.bytes()]);
      else if (type === WireType.Varint) this.#numbers.set(field, Number(reader.int64().toBigInt()));
      else reader.skip(type);
    }
  }

  messages(...fields: number[]): Message[] {
    return this.#parts.filter(([field]) => fields.includes(field)).map(([, bytes]) => new Message(bytes));
  }

  text(field: number): string {
    return Buffer.from(this.#parts.findLast(([found]) => found === field)?.[1] ?? []).toString();
  }

  number(field: number): number {
    return this.#numbers.get(field) ?? 0;
  }
}

function toBlob(digest: Message | undefined): Blob {
  const hash = digest?.text(DIGEST.hash) ?? "";
  if (!digest || !HASH.test(hash)) throw new Error("A digest is missing or malformed.");
  return { hash, size: digest.number(DIGEST.size) };
}

function stored(blob: Blob): boolean {
  return blob.size !== 0;
}

function decode<T>(bytes: Uint8Array, read: (message: Message) => T): T | undefined {
  try {
    // No bytes are a valid message, but in a cache they are a file that a crash cut off.
    return bytes.length === 0 ? undefined : read(new Message(bytes));
  } catch {
    return undefined;
  }
}

/** `undefined` if the bytes are not an `ActionResult`. */
export function parseActionResult(bytes: Uint8Array): ActionResult | undefined {
  return decode(bytes, (result) => ({
    files: result
      .messages(RESULT.files)
      .map((file) => ({ ...toBlob(file.messages(OUTPUT_FILE.digest)[0]), path: file.text(OUTPUT_FILE.path) }))
      .filter(stored),
    trees: result
      .messages(RESULT.directories)
      .map((directory) => toBlob(directory.messages(OUTPUT_DIRECTORY.tree)[0]))
      .filter(stored),
    streams: result.messages(RESULT.stdout, RESULT.stderr).map(toBlob).filter(stored),
  }));
}

/** When an `ActionResult`'s action began and ended, in milliseconds. Bazel 6 and earlier may not say. */
export function parseSpan(bytes: Uint8Array): readonly [number, number] | undefined {
  return decode(bytes, (result) => {
    const [metadata] = result.messages(RESULT.metadata);
    const [start, end] = [METADATA.start, METADATA.end].map((field) => {
      const time = metadata?.messages(field)[0];
      return time && time.number(TIMESTAMP.seconds) * 1000 + time.number(TIMESTAMP.nanos) / 1e6;
    });
    return start && end ? [start, end] : undefined;
  });
}

/** The files of a `Tree`, at every depth, or `undefined` if the bytes are not one. */
export function parseTree(bytes: Uint8Array): Blob[] | undefined {
  return decode(bytes, (tree) =>
    tree
      .messages(TREE.root, TREE.children)
      .flatMap((directory) => directory.messages(DIRECTORY.files))
      .map((file) => toBlob(file.messages(FILE_NODE.digest)[0]))
      .filter(stored),
  );
}
