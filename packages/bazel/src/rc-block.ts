import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { quoteWord } from "./rc-flags.ts";

const START = "# >>> cache-presets: removed when the job ends";
const END = "# <<< cache-presets";
/** The line break before the block is ours too. A block without one made the file. */
const BLOCK = new RegExp(`(^|\\r?\\n)${START}\\r?\\n(?:(?!${START}).*\\r?\\n)*?(.*)\\r?\\n${END}(?:\\r?\\n|$)`);
/** Keeps each of the user's bytes, whatever their encoding. */
const BYTES = "latin1";

const asBytes = (text: string): string => Buffer.from(text).toString(BYTES);

export const importLine = (path: string): string => `try-import ${quoteWord(path)}`;

export function withoutBlock(text: string): string {
  const match = BLOCK.exec(text);
  if (!match) return text;
  const before = text.slice(0, match.index);
  const after = text.slice(match.index + match[0].length);
  return before && after && !before.endsWith("\n") ? `${before}\n${after}` : before + after;
}

/**
 * Gives the rc file these lines and then an import of `flagsFile`, in place of any earlier block. If the job is killed,
 * the block stays until the next job, and its imports do nothing once the job's temporary files are gone.
 */
export function addBlock(rcFile: string, flagsFile: string, lines: readonly string[] = []): void {
  const block = asBytes([START, ...lines, importLine(flagsFile), END, ""].join("\n"));
  const text = existsSync(rcFile) ? readFileSync(rcFile, BYTES) : undefined;
  mkdirSync(dirname(rcFile), { recursive: true });
  if (text === undefined) writeFileSync(rcFile, block, BYTES);
  else if (BLOCK.test(text))
    writeFileSync(
      rcFile,
      text.replace(BLOCK, (_, lead: string) => lead + block),
      BYTES,
    );
  else writeFileSync(rcFile, `${text}\n${block}`, BYTES);
}

/** Takes the block out, unless another job has put its own there since. */
export function removeBlock(rcFile: string, flagsFile: string): void {
  if (!existsSync(rcFile)) return;
  const text = readFileSync(rcFile, BYTES);
  const [block, lead, line] = BLOCK.exec(text) ?? [];
  if (line !== asBytes(importLine(flagsFile))) return;
  if (block === text && lead === "") rmSync(rcFile);
  else writeFileSync(rcFile, withoutBlock(text), BYTES);
}

/** Writes a file of our own. Only its owner may read it, since flags can hold secrets. */
export function writeRc(path: string, lines: readonly string[]): void {
  writeFileSync(path, lines.map((line) => `${line}\n`).join(""), { mode: 0o600 });
}
