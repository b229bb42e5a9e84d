import { filesize } from "filesize";

const PREFIXES = ["", "k", "m", "g", "t"];

/** `500MB`, `2 GiB`, `1.5g` or a number of bytes. `undefined` for anything else. */
export function parseBytes(text: string): number | undefined {
  const [, amount, prefix = "", binary] =
    /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?$/.exec(text.trim().toLowerCase()) ?? [];
  if (amount === undefined) return undefined;
  return Math.round(Number(amount) * (binary === undefined ? 1000 : 1024) ** PREFIXES.indexOf(prefix));
}

export function describeBytes(bytes: number): string {
  return filesize(bytes, { round: 1, pad: bytes >= 1000 });
}
