// What the two versions of the service's protocol have in common. Proxies that stand in for the service may know only the
// requests of `@actions/cache`, so we send no other kind.
import * as v from "valibot";
import { StoreError } from "../../system/errors.ts";
import { type Authorization, type Http, isSuccess, type Reply } from "../../system/http.ts";
import { jsonAs } from "../../system/json.ts";
import { TransientError } from "../../system/retry.ts";
import { oneLine } from "../../system/text.ts";
import type { Block } from "../blocks.ts";

export interface Service {
  readonly url: URL;
  readonly authorization: Authorization;
  readonly http: Http;
}

export interface Located {
  readonly key: string;
  /** Signed, so it is a secret, and expires. */
  readonly url: URL;
}

/** An entry that is reserved, and that no lookup finds until it is finished. */
export interface Upload {
  readonly key: string;
  put(block: Block): Promise<void>;
  finish(size: number): Promise<void>;
}

export interface Protocol {
  /** Whether `reserve` has a use for the size. */
  readonly takesSize?: boolean;
  lookUp(keys: readonly string[], version: string): Promise<Located | undefined>;
  /** One try. `size` is given if the entry will be one block. */
  reserve(key: string, version: string, size: number | undefined, patience: number): Promise<Upload>;
}

export const SignedUrl = v.pipe(
  v.string(),
  v.regex(/^https?:/i),
  v.url(),
  v.transform((text) => new URL(text)),
);

const text = v.fallback(v.string(), "");
const Reason = v.object({ msg: text, message: text });

/** The service works, and says no. */
export class RefusedError extends StoreError {}

/** One line with the service's own reason, such as a spent budget or a token that only reads. */
export function refusal(what: string, reply: Reply): StoreError {
  const { msg, message = "" } = jsonAs(Reason, reply.body) ?? {};
  // Signed addresses carry their secret in the query.
  const reason = oneLine((msg || message).replace(/\?\S+/g, ""));
  const status = isSuccess(reply) ? "" : ` (${reply.status})`;
  const refused = reply.status === 401 ? "the job's token" : what;
  return new RefusedError(`the service refused ${refused}${status}${reason && `: ${reason}`}`);
}

export function demandUpload(reply: Reply): void {
  if (!isSuccess(reply)) throw refusal("an upload", reply);
}

export function readReply<T>(what: string, schema: v.GenericSchema<unknown, T>, reply: Reply): T {
  if (!isSuccess(reply)) throw refusal(what, reply);
  const answer = jsonAs(schema, reply.body);
  if (answer === undefined) throw new TransientError("the service's answers made no sense");
  return answer;
}
