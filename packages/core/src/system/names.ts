// A file's name need not be UTF-8, and Node would turn each stray byte into U+FFFD, which names no file. Here such a
// name keeps each of its bytes above 127 as a lone surrogate, which no real text has and which survives JSON.
import { isUtf8 } from "node:buffer";
import { readdirSync } from "node:fs";

const STRAY = /\p{Surrogate}/u;

/** Reads a name, or names joined by `/`, that came as one character for each byte. */
export function decodeName(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const decode = (name: string): string => {
    const bytes = Buffer.from(name, "latin1");
    if (isUtf8(bytes)) return bytes.toString();
    return name.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
  };
  return latin1.split("/").map(decode).join("/");
}

export function isUtf8Name(path: string): boolean {
  // Node 20 has this, but our ES2023 types do not. It takes no time for most names, and is asked for each file.
  return process.platform === "win32" || (path as string & { isWellFormed(): boolean }).isWellFormed();
}

/** A path as the file system's calls take it. */
export function onDisk(path: string): string | Buffer {
  if (isUtf8Name(path)) return path;
  return Buffer.concat([...path].map((c) => (STRAY.test(c) ? Buffer.of(c.charCodeAt(0) & 0xff) : Buffer.from(c))));
}

/** Windows refuses these in a name. Git's bash and tar write each as a private character, 0xF000 higher, and so do we. */
export function toWindowsName(name: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: Windows refuses them too.
  return name.replace(/[\x01-\x1f"*:<>?|]/g, (one) => String.fromCharCode(one.charCodeAt(0) + 0xf000));
}

export function namesIn(directory: string): string[] {
  return readdirSync(onDisk(directory), "latin1").map(decodeName);
}
