// What the two versions of the service's protocol have in common. Proxies that stand in for the service may know only the
// requests of `@actions/cache`, so we send no other kind.
import * as v from "valibot";
import { StoreError } from "../../system/errors.ts";
import type { Authorization, Http, Reply } from "../../system/http.ts";
import { type Deadline, TransientError } from "../../system/retry.ts";
import type { Block } from "../blocks.ts";

export interface Service {
  readonly url: URL;
  readonly authorization: Authorization;
  readonly http: Http;
  readonly deadline: Deadline;
}

export interface Entry {
  readonly key: string;
  /** Signed, so it is a secret, and expires. */
  readonly url: URL;
}

/** An entry that is reserved, and that no lookup finds until it is finished. */
export interface Upload {
  readonly key: string;
  put(block: Block): Promise<void>;
  finish(size: number, blocks: number): Promise<void>;
}

export interface Protocol {
  lookUp(keys: readonly string[], version: string): Promise<Entry | undefined>;
  /**
   * Each try takes a new key, since a try whose reply was lost may have taken the last. `size` is given if the entry
   * will be one block.
   */
  reserve(newKey: () => string, version: string, size: number | undefined): Promise<Upload>;
}

export const SignedUrl = v.pipe(
  v.string(),
  v.regex(/^https?:/i),
  v.url(),
  v.transform((text) => new URL(text)),
);

const text = v.fallback(v.string(), "");
const Reason = v.pipe(v.string(), v.parseJson(), v.object({ msg: text, message: text }));

/** The service works, and says no. */
export class RefusedError extends StoreError {}

const isSuccess = ({ status }: Reply): boolean => status >= 200 && status < 300;

/** One line with the service's own reason, such as a spent budget or a token that only reads. */
export function refusal(what: string, reply: Reply): StoreError {
  const parsed = v.safeParse(Reason, reply.body.toString());
  const given = parsed.success ? parsed.output.msg || parsed.output.message : "";
  // Signed addresses carry their secret in the query.
  const reason = given
    .replace(/\?\S+/g, "")
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, 300);
  const status = isSuccess(reply) ? "" : ` (${reply.status})`;
  return new RefusedError(
    `the service refused ${reply.status === 401 ? "the job's token" : what}${status}${reason && `: ${reason}`}`,
  );
}

export function demand(what: string, reply: Reply): Reply {
  if (isSuccess(reply)) return reply;
  throw refusal(what, reply);
}

export function parseReply<Schema extends v.GenericSchema>(schema: Schema, reply: Reply): v.InferOutput<Schema> {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), reply.body.toString());
  if (parsed.success) return parsed.output;
  throw new TransientError("the service's answers made no sense");
}
