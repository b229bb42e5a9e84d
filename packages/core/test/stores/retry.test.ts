import { expect, test } from "vitest";
import { download, type Get } from "../../src/system/download.ts";
import { DamagedError, StoreError } from "../../src/system/errors.ts";
import { parseRetryAfter, retrying, TransientError, WrongBytesError } from "../../src/system/retry.ts";

const deadline = { signal: new AbortController().signal };

test("Retry-After is read as seconds or as a date", () => {
  const now = Date.parse("2026-01-01T00:00:00Z");
  const headers = ["3", "Thu, 01 Jan 2026 00:00:05 GMT", "Wed, 31 Dec 2025 00:00:00 GMT", "soon", undefined];

  expect(headers.map((header) => parseRetryAfter(header, now))).toEqual([3000, 5000, 0, 0, 0]);
});

test("a server that never answers is waited for less than 11 s in all", async () => {
  let waited = 0;
  const attempts = retrying(deadline, async (patience) => {
    waited += patience;
    throw Object.assign(new TransientError("silent"), { silence: patience });
  });

  await expect(attempts).rejects.toThrow(StoreError);
  expect(waited).toBeGreaterThan(5000);
  expect(waited).toBeLessThan(11_000);
});

test("wrong bytes that last are damage, and no outage", async () => {
  const wrong = Object.assign(new WrongBytesError("wrong"), { silence: 10_000 });

  await expect(retrying(deadline, () => Promise.reject(wrong))).rejects.toThrow(DamagedError);
});

test("a pause that would end after the deadline is not begun", async () => {
  let tries = 0;
  const attempts = retrying({ ...deadline, endsAt: Date.now() + 30_000 }, async () => {
    tries++;
    throw Object.assign(new TransientError("later"), { retryAfter: 60_000 });
  });

  await expect(attempts).rejects.toThrow(new StoreError("later"));
  expect(tries).toBe(1);
});

const TEXT = "abcdefghijklmnopqrstuvwxyz";

/** Serves `TEXT` a letter at a time. `lie` may move the range that it answers with, and `cutAfter` breaks each reply off. */
function server({ lie = (from: number, to: number): number[] => [from, to], cutAfter = Infinity }) {
  const asked: (string | undefined)[] = [];
  const get: Get = async ({ range }) => {
    asked.push(range);
    const [, first = 0, last = 25] = /(\d+)-(\d+)/.exec(range ?? "") ?? [];
    const [from, to] = lie(Number(first), Number(last));
    async function* chunks(): AsyncIterable<Buffer> {
      for (const [index, letter] of [...TEXT.slice(from, to + 1)].entries()) {
        if (index === cutAfter) throw new TransientError("cut");
        yield Buffer.from(letter);
      }
    }
    const headers = { "content-range": `bytes ${from}-${to}/26` };
    return { status: 206, url: new URL("http://localhost"), headers, body: Buffer.alloc(0), chunks: chunks() };
  };
  const read = async (start: number, end: number): Promise<string> =>
    (await Array.fromAsync((await download(deadline, get, { start, end })) ?? [])).join("");
  return { asked, read };
}

test("a download that keeps breaking off, but gets further each time, is never given up", async () => {
  const { asked, read } = server({ cutAfter: 2 });

  expect(await read(1, 15)).toBe(TEXT.slice(1, 15));
  expect(asked).toEqual([1, 3, 5, 7, 9, 11, 13].map((start) => `bytes=${start}-14`));
});

test("a server may send more than the range, or less at a time", async () => {
  expect(await server({ lie: (from, to) => [from - 2, to + 2] }).read(4, 8)).toBe("efgh");
  expect(await server({ lie: (from, to) => [from, Math.min(to, from + 2)] }).read(4, 12)).toBe("efghijkl");
});

test("bytes from further on are never passed off as those that were asked for", async () => {
  await expect(server({ lie: (from, to) => [from + 1, to + 1] }).read(4, 8)).rejects.toThrow("other bytes");
});
