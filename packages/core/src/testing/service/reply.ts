import { open } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import type { Reply } from "./call.ts";
import type { Link } from "./link.ts";
import type { LoggedRequest } from "./types.ts";

/**
 * Each piece is valid until the next. In a benchmark the service shares the job's cores, and new buffers would keep one
 * of them busy with collecting garbage.
 */
async function* piecesOf({ path, start, length }: NonNullable<Reply["file"]>): AsyncIterable<Uint8Array> {
  const buffer = Buffer.allocUnsafe(Math.min(length, 1024 * 1024));
  const file = await open(path);
  try {
    for (let done = 0; done < length; ) {
      const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, length - done), start + done);
      if (bytesRead === 0) return;
      done += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** Sends a reply over the link, with the fault that was planted in its request. */
export async function sendReply(
  link: Link,
  response: ServerResponse,
  { status, headers, json, file }: Reply,
  logged?: LoggedRequest,
): Promise<void> {
  const text = Buffer.from(json === undefined ? "" : JSON.stringify(json));
  const length = file?.length ?? text.length;
  if (logged?.fault === "cut" && length === 0) return void response.destroy();
  response.writeHead(status, {
    ...headers,
    "content-type": file ? "application/octet-stream" : "application/json",
    "content-length": length,
  });
  if (length === 0 || response.req.method === "HEAD") return void response.end();
  const source = file ? piecesOf(file) : [text];
  const count = file && logged && ((bytes: number): number => (logged.bytes += bytes));
  const gone = new AbortController();
  response.once("close", () => gone.abort());
  for await (const piece of link.carry(source, { length, fault: logged?.fault, count })) {
    // Each piece is flushed before the next, so that the half before a cut does arrive.
    await new Promise<void>((resolve, reject) => {
      gone.signal.throwIfAborted();
      gone.signal.onabort = reject;
      response.write(piece, (error) => (error ? reject(error) : resolve()));
    });
  }
  response.end();
}
