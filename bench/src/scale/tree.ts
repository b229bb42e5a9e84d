import { closeSync, mkdirSync, openSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Random } from "../random.ts";

export interface Shape {
  readonly files: number;
  readonly bytes: number;
}

/** In 32-bit words. A record is two random words and one of 256 phrases, which zstd packs to about a third. */
const RECORD = 8;
const PHRASES = Uint32Array.from(
  { length: 256 * RECORD },
  (
    (random) => () =>
      random.word()
  )(new Random(0)),
);
const piece = new Uint32Array(256 * 1024);

function writeFile(path: string, size: number, random: Random): void {
  mkdirSync(dirname(path), { recursive: true });
  const fd = openSync(path, "w");
  for (let left = size; left > 0; left -= piece.byteLength) {
    const length = Math.min(left, piece.byteLength);
    for (let at = 0; at * 4 < length; at += RECORD) {
      const phrase = (random.word() & 255) * RECORD;
      for (let word = 0; word < RECORD; word++)
        piece[at + word] = word < 2 ? random.word() : (PHRASES[phrase + word] ?? 0);
    }
    writeFileSync(fd, new Uint8Array(piece.buffer, 0, length));
  }
  closeSync(fd);
}

function layOut({ files, bytes }: Shape): { name: string; size: number }[] {
  return new Random(1).sizes(files, bytes, 1.5).map((size, index) => ({
    name: join(`group-${Math.floor(index / 1000)}`, `unit-${Math.floor(index / 20)}`, `output-${index}.o`),
    size,
  }));
}

/** Writes the same tree for the same shape. No two files share content. */
export function writeTree(root: string, shape: Shape): void {
  const random = new Random(2);
  for (const { name, size } of layOut(shape)) writeFile(join(root, name), size, random);
}

/** Gives every hundredth file other content. */
export function editTree(root: string, shape: Shape): void {
  const random = new Random(3);
  for (const [index, { name, size }] of layOut(shape).entries())
    if (index % 100 === 0) writeFile(join(root, name), size, random);
}

/** A restore that missed would be very fast. */
export function requireTree(root: string, shape: Shape): void {
  const whole = ({ name, size }: { name: string; size: number }): boolean =>
    statSync(join(root, name), { throwIfNoEntry: false })?.size === size;
  if (!layOut(shape).every(whole)) throw new Error("The restore did not bring the tree back.");
}
