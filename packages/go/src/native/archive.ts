import { peek } from "../entries.ts";

/** A file in a compiled package: its export data, its Go object, and what the assembler and the C compiler made. */
export interface Member {
  readonly name: string;
  readonly start: number;
  readonly size: number;
}

/** What a compiled package says of itself. The format is in Go's `cmd/internal/goobj`. */
export interface Archive {
  /** `main` for every program. */
  readonly importPath: string;
  /** GOOS, GOARCH, and GOAMD64 or its like. */
  readonly target: Readonly<Record<string, string>>;
  /** The two halves of its build ID: hashes of what Go knows to have gone in, and of what came out. */
  readonly actionId: string;
  readonly contentId: string;
  /** Of its export data. */
  readonly fingerprint: string;
  /** The fingerprint of each package that it imports, by import path. */
  readonly imports: ReadonlyMap<string, string>;
  /** Source files that gave it code, those of inlined functions too. Relative if it was built with `-trimpath`. */
  readonly files: readonly string[];
  /** Some of the Go compiler's flags, such as `-race` and `-shared`. */
  readonly compilerFlags: readonly string[];
  readonly covered: boolean;
  /** All that cgo was given, from the environment, `#cgo` lines and pkg-config. */
  readonly linkerFlags: readonly string[];
  /** Whether Go's trial link of its C objects, with those flags alone, worked. */
  readonly linksAlone: boolean;
}

const MEMBER_HEADER = 60;
const SYMBOL = 21;
const STANDARD_FLAG = 1 << 4;
const BLOCK = { imports: 0, files: 2, symbols: 3, references: 7, dataIndex: 13, data: 16 } as const;

const bytes = (text: string): Buffer => Buffer.from(text, "latin1");

export function membersOf(path: string, size: number): Member[] {
  const members: Member[] = [];
  for (let at = "!<arch>\n".length; at + MEMBER_HEADER <= size; ) {
    const header = peek(path, MEMBER_HEADER, at);
    const member = { name: header.slice(0, 16).trim(), start: at + MEMBER_HEADER, size: Number(header.slice(48, 58)) };
    if (!(member.size >= 0)) break;
    members.push(member);
    at = member.start + member.size + (member.size % 2);
  }
  return members;
}

/** A member that Go's compiler or assembler wrote: lines of text, then blocks. Read in parts, as it may be large. */
class GoObject {
  readonly text: string;
  private readonly path: string;
  private readonly start: number;
  private readonly header: Buffer;
  private stringTable: Buffer | undefined;

  static open(path: string, { start, size }: Member): GoObject | undefined {
    for (const length of [Math.min(size, 2048), size]) {
      const text = peek(path, length, start);
      if (!text.startsWith("go object ")) return undefined;
      const end = text.indexOf("\n!\n\0go1");
      if (end >= 0) return new GoObject(path, text.slice(0, end), start + end + 3);
    }
    return undefined;
  }

  private constructor(path: string, text: string, start: number) {
    this.path = path;
    this.text = text;
    this.start = start;
    this.header = this.read(0, 96);
  }

  private read(from: number, to: number): Buffer {
    return bytes(peek(this.path, to - from, this.start + from));
  }

  private offset(block: number): number {
    return this.header.readUInt32LE(20 + 4 * block);
  }

  private records(from: number, to: number, size: number): Buffer[] {
    const all = this.read(this.offset(from), this.offset(to));
    return Array.from({ length: all.length / size }, (_, index) => all.subarray(index * size, (index + 1) * size));
  }

  private get strings(): Buffer {
    this.stringTable ??= this.read(0, this.offset(0));
    return this.stringTable;
  }

  /** Each record starts with the length and place of its name. */
  private nameOf(record: Buffer): string {
    return this.strings.toString("utf8", record.readUInt32LE(4), record.readUInt32LE(4) + record.readUInt32LE(0));
  }

  get fingerprint(): string {
    return this.header.toString("hex", 8, 16);
  }

  get isStandard(): boolean {
    return (this.header.readUInt32LE(16) & STANDARD_FLAG) !== 0;
  }

  get imports(): Map<string, string> {
    const records = this.records(BLOCK.imports, BLOCK.imports + 1, 16);
    return new Map(records.map((record) => [this.nameOf(record), record.toString("hex", 8)]));
  }

  get files(): string[] {
    return this.records(BLOCK.files, BLOCK.files + 1, 8).map((record) => this.nameOf(record));
  }

  mentions(text: string): boolean {
    return this.strings.includes(text);
  }

  /** The rest of the name, and the data, of the symbol whose name starts so. */
  symbol(prefix: string): { suffix: string; data: string } | undefined {
    const symbols = this.read(this.offset(BLOCK.symbols), this.offset(BLOCK.references));
    // The compiler's notes on the package are among the last.
    for (let index = symbols.length / SYMBOL - 1; index >= 0; index--) {
      const name = this.nameOf(symbols.subarray(index * SYMBOL));
      if (!name.startsWith(prefix)) continue;
      const at = this.offset(BLOCK.dataIndex) + 4 * index;
      const range = this.read(at, at + 8);
      const data = this.read(
        this.offset(BLOCK.data) + range.readUInt32LE(0),
        this.offset(BLOCK.data) + range.readUInt32LE(4),
      );
      return { suffix: name.slice(prefix.length), data: data.toString() };
    }
    return undefined;
  }
}

function linkerFlagsIn(text: string): string[] {
  const flags = bytes(text)
    .toString()
    .matchAll(/\["cgo_ldflag",("(?:[^"\\]|\\.)*")\]/g);
  return Array.from(flags, ([, quoted = '""']) => String(JSON.parse(quoted)));
}

/** Go marks its own packages since 1.23. */
export function isMarkedStandard(path: string, [, member]: readonly Member[]): boolean {
  return (member && GoObject.open(path, member)?.isStandard) === true;
}

/** The source files that gave code to what Go's assembler made. */
export function assembledFiles(path: string, members: readonly Member[]): string[] {
  return members.slice(2).flatMap((member) => GoObject.open(path, member)?.files ?? []);
}

/** `undefined` for a format that we do not know. */
export function readArchive(path: string, members: readonly Member[]): Archive | undefined {
  const [, member] = members;
  try {
    const object = member && GoObject.open(path, member);
    const [, GOOS, GOARCH, level, value = "", actionId, contentId] =
      /^go object (\S+) (\S+) (?:.* (GO\w+)=(\S+))?.*\nbuild id "([\w-]+)\/([\w-]+)"/.exec(object?.text ?? "") ?? [];
    const name = object?.symbol("go:cuinfo.packagename.");
    if (!object || !name || !GOOS || !GOARCH || !actionId || !contentId) return undefined;
    return {
      importPath: decodeURIComponent(name.suffix),
      target: { GOOS, GOARCH, ...(level ? { [level]: value } : {}) },
      actionId,
      contentId,
      fingerprint: object.fingerprint,
      imports: object.imports,
      files: object.files,
      compilerFlags: object.symbol("go:cuinfo.producer.")?.data.split(" ") ?? [],
      covered: object.mentions(".goCover_"),
      linkerFlags: linkerFlagsIn(object.text),
      linksAlone: !members.some((one) => one.name === "dynimportfail"),
    };
  } catch (error) {
    if (error instanceof RangeError || error instanceof URIError) return undefined;
    throw error;
  }
}
