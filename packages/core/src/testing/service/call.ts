import type { IncomingMessage } from "node:http";
import * as v from "valibot";
import type { EntryTable, Slot } from "./table.ts";
import type { RequestKind, ServiceOptions } from "./types.ts";

export const Key = v.pipe(v.string(), v.nonEmpty(), v.maxLength(512), v.excludes(","));

/** What a job's token stands for. */
export interface Caller {
  readonly token: string;
  readonly ref: string;
  readonly readable: readonly string[];
}

export interface Reply {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly json?: unknown;
  readonly file?: { readonly path: string; readonly start: number; readonly length: number };
  readonly matched?: string;
}

/** A request that has been understood, but not yet carried out: a fault may come between. */
export interface Call {
  readonly kind: RequestKind;
  readonly caller: Caller;
  readonly keys: readonly string[];
  /** `body` is the request's body as the link delivers it. Only uploads read it. */
  perform(body: AsyncIterable<Uint8Array>): Reply | Promise<Reply>;
}

/** What a protocol has to work with. */
export interface Incoming {
  readonly request: IncomingMessage;
  readonly url: URL;
  readonly caller: Caller;
  readonly table: EntryTable;
  readonly options: ServiceOptions;
  /** An address at which this caller may read the entry, or write the reservation, without a token. */
  sign(slot: Slot): string;
}

export function refusal(status: number, message: string): Reply {
  // Twirp clients read `msg`, and REST clients `message`.
  return { status, json: { msg: message, message } };
}
