// Reads a compiled package. The format is in Go's `cmd/internal/goobj`.
import { type GoEntry, peek, peekBytes } from "./entries.ts";

/** A file in a compiled package: its export data, its Go object, and what the assembler and the C compiler made. */
export interface Member {
  readonly name: string;
  readonly start: number;
  readonly size: number;
}

export interface Archive {
  readonly entry: GoEntry;
  /** `main` for every program. */
  readonly importPath: string;
  readonly buildId: string;
  readonly imports: readonly string[];
  readonly usesCgo: boolean;
  /** As part of the standard library. */
  readonly marked: boolean;
  /** Source files that gave it code, those of inlined functions too. Relative if it was built with `-trimpath`. */
  readonly files: readonly string[];
  /** All that cgo was given, from the environment, `#cgo` lines and pkg-config. */
  readonly linkerFlags: readonly string[];
}

const MEMBER_HEADER = 60;
const STANDARD_FLAG = 1 << 4;
const NAME_SYMBOL = "go:cuinfo.packagename.";
const CONNECTS =
  /(net|net\/rpc|net\/smtp|crypto\/tls)\.(\(\*Dialer\)\.)?Dial(?!er)|net\/http\.(\(\*Client\)\.|Get|Post|Head(?!er)|DefaultTransport)|database\/sql\.Open/;
/** The blocks of an object that we read: their first and last numbers, and the size of their records. */
const BLOCKS = { imports: [0, 0, 16], files: [2, 2, 8], symbols: [3, 6, 21] } as const;

export function membersOf({ output, size }: GoEntry): Member[] {
  const members: Member[] = [];
  for (let at = "!<arch>\n".length; at + MEMBER_HEADER <= size; ) {
    const header = peek(output, MEMBER_HEADER, at);
    const member = { name: header.slice(0, 16).trim(), start: at + MEMBER_HEADER, size: Number(header.slice(48, 58)) };
    if (!(member.size >= 0)) break;
    members.push(member);
    at = member.start + member.size + (member.size % 2);
  }
  return members;
}

/** A member that Go's compiler or assembler wrote: lines of text, then blocks of records that start with a name. */
function openObject(path: string, { start, size }: Member) {
  const END = "\n!\n\0go1";
  let text = peek(path, Math.min(size, 2048), start);
  if (!text.startsWith("go object ")) return undefined;
  if (!text.includes(END)) text = peek(path, size, start);
  text = text.slice(0, text.indexOf(END));
  const read = (from: number, to: number): Buffer => peekBytes(path, to - from, start + text.length + 3 + from);
  const header = read(0, 96);
  const offset = (block: number): number => header.readUInt32LE(20 + 4 * block);
  const strings = read(0, offset(0));
  /** From the last to the first, as the compiler's notes on the package are among the last of many symbols. */
  function* names([first, last, width]: readonly [number, number, number]): Generator<string> {
    const records = read(offset(first), offset(last + 1));
    for (let at = records.length - width; at >= 0; at -= width) {
      const from = records.readUInt32LE(at + 4);
      yield strings.toString("utf8", from, from + records.readUInt32LE(at));
    }
  }
  return { text: Buffer.from(text, "latin1").toString(), names, strings, flags: header.readUInt32LE(16) };
}

const objectsOf = (entry: GoEntry) =>
  membersOf(entry).flatMap((member, index) => (index > 0 && openObject(entry.output, member)) || []);

const connecting = new WeakMap<Archive, boolean>();

/** Whether a package's code calls something that opens a connection. That takes a search of all its names. */
export function connects(archive: Archive): boolean {
  const names = (): string => objectsOf(archive.entry)[0]?.strings.toString("latin1") ?? "";
  const found = connecting.get(archive) ?? CONNECTS.test(names());
  connecting.set(archive, found);
  return found;
}

/** `undefined` for a format that we do not know. */
export function readArchive(entry: GoEntry): Archive | undefined {
  try {
    const objects = objectsOf(entry);
    const [object] = objects;
    for (const name of object?.names(BLOCKS.symbols) ?? []) {
      if (!object || !name.startsWith(NAME_SYMBOL)) continue;
      const flags = object.text.matchAll(/\["cgo_ldflag","((?:[^"\\]|\\.)*)"\]/g);
      const imports = [...object.names(BLOCKS.imports)];
      return {
        entry,
        importPath: decodeURIComponent(name.slice(NAME_SYMBOL.length)),
        buildId: /^build id "(.+)"/m.exec(object.text)?.[1] ?? "",
        imports,
        usesCgo: imports.includes("runtime/cgo"),
        marked: (object.flags & STANDARD_FLAG) !== 0,
        files: objects.flatMap(({ names }) => [...names(BLOCKS.files)].reverse()),
        linkerFlags: Array.from(flags, ([, flag = ""]) => flag),
      };
    }
  } catch (error) {
    if (!(error instanceof RangeError || error instanceof URIError)) throw error;
  }
  return undefined;
}
