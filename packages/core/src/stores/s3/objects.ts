// A bucket's objects, by their names below the store's prefix.
import * as v from "valibot";
import { download, type Range } from "../../system/download.ts";
import { ReadOnlyError } from "../../system/errors.ts";
import type { Reply } from "../../system/http.ts";
import type { Chunks } from "../store.ts";
import type { Client, Query } from "./client.ts";
import { identify, type Kind } from "./layout.ts";
import { isRefusal, many, parseReply, type Refusal, Time, unlessRefusal } from "./refusal.ts";

const Listing = v.object({
  ListBucketResult: v.object({
    Contents: many(v.object({ Key: v.string(), Size: v.pipe(v.string(), v.transform(Number)), LastModified: Time })),
    NextContinuationToken: v.optional(v.string()),
  }),
});

export interface StoredObject {
  readonly kind: Kind;
  readonly id: string;
  readonly name: string;
  readonly size: number;
  readonly writtenAt: number;
}

/** Whether a denial says no more than that the credentials lack the right, as a pull request's are meant to. */
function isPlainDenial({ reason }: Refusal): boolean {
  if (/kms|encrypt|explicit deny in an? (?!identity|session)/i.test(reason.replace(/arn:\S+/g, ""))) return false;
  return /^(?:access ?denied\.?$|forbidden|not entitled|$)|perform: s3:PutObject\b/i.test(reason);
}

export function deniedWrite({ prefix }: Client, name: string, error: unknown): never {
  if (!isRefusal(error, "AccessDenied") || !isPlainDenial(error)) throw error;
  // Named by the scope's folder, so that all layers meet the same cause.
  throw new ReadOnlyError(`s3:PutObject was denied below ${prefix}${name.replace(/[^/]+\/[^/]+$/, "")}`);
}

/** A denial counts as a miss: without the right to list, S3 says the same of an object that does not exist. */
export function getObject(client: Client, name: string, range?: Range): Promise<Chunks | undefined> {
  const get = (headers: Record<string, string>, patience: number): Promise<Reply | undefined> =>
    client.send({ method: "GET", name, headers, stream: true }, patience).catch((error: unknown) => {
      if (isRefusal(error, "AccessDenied") && !/\bkms:[A-Z]/.test(error.reason)) client.wasDenied = true;
      else if (!isRefusal(error, "NoSuchKey")) throw error;
      return undefined;
    });
  return download(client.http.deadline, get, range);
}

export async function hasObject(client: Client, name: string): Promise<boolean> {
  const status = await client.ask({ method: "HEAD", name }, (reply) => reply.status);
  if (status === 200 || status === 404) return status === 200;
  // Only the answer to a GET says what is wrong.
  for await (const _ of (await getObject(client, name, { start: 0, end: 1 })) ?? []) return true;
  return false;
}

export async function putObject(client: Client, name: string, body: Buffer): Promise<void> {
  await client.ask({ method: "PUT", name, body }, () => undefined).catch((error) => deniedWrite(client, name, error));
}

/** One at a time, since Google's endpoint has no way to remove many. It also minds one that is gone already. */
export function removeObject(client: Client, { name }: StoredObject): Promise<void> {
  return client.ask({ method: "DELETE", name }, () => undefined).catch(unlessRefusal("NoSuchKey"));
}

/** Only those that are named as ours are. */
export async function listObjects(client: Client): Promise<StoredObject[]> {
  const objects: StoredObject[] = [];
  for (let next: Query | undefined = {}; next; ) {
    const query: Query = { "list-type": "2", prefix: client.prefix, ...next };
    const page = await client.ask({ method: "GET", query }, (reply) => parseReply(Listing, reply).ListBucketResult);
    for (const { Key, Size: size, LastModified: writtenAt } of page.Contents) {
      const name = Key.slice(client.prefix.length);
      const ours = identify(name);
      if (ours) objects.push({ ...ours, name, size, writtenAt });
    }
    next = page.NextContinuationToken ? { "continuation-token": page.NextContinuationToken } : undefined;
  }
  return objects;
}
