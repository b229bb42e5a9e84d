import { Sha256 } from "@smithy/core/checksum";
import { escapeUri, escapeUriPath } from "@smithy/core/protocols";
import { SignatureV4 } from "@smithy/signature-v4";
import { skewOf } from "../../system/clock.ts";
import { sha256 } from "../../system/digest.ts";
import type { Http, Reply, Request } from "../../system/http.ts";
import { retrying } from "../../system/retry.ts";
import type { StoreContext } from "../store.ts";
import type { Address } from "./address.ts";
import { type Credentials, findCredentials } from "./credentials.ts";
import { checkPassing, refusalOf } from "./refusal.ts";
import { bucketUrl, readSettings } from "./settings.ts";

/** Hashing more would slow a save down, for a check that each frame's own hash makes anyway. */
const MOST_HASHED = 1024 * 1024;

export type Query = Readonly<Record<string, string>>;

export interface Call extends Pick<Request, "method" | "headers" | "stream" | "completes"> {
  /** An object's name below the store's prefix. Absent for the bucket itself. */
  readonly name?: string;
  readonly query?: Query;
  readonly body?: Buffer;
}

/** Signed requests to one bucket. */
export interface Client {
  readonly prefix: string;
  readonly http: Http;
  /** Whether any object could not be read. */
  wasDenied?: boolean;
  /** One attempt. Throws a `Refusal` for any answer but a success or a 416. The answer to a HEAD is left to the caller. */
  send(call: Call, patience: number): Promise<Reply>;
  /** With retries. `read` makes sense of the reply, and may ask for another try with a `TransientError`. */
  ask<T>(call: Call, read: (reply: Reply) => T, over?: Http): Promise<T>;
}

export async function openClient({ bucket, prefix }: Address, http: Http, context: StoreContext): Promise<Client> {
  const settings = await readSettings(context.env);
  const provide = await findCredentials(context, settings, http);
  let bucketRegion = settings.region ?? "us-east-1";

  async function signed(call: Call, credentials: Credentials, region: string, signingDate: Date): Promise<Request> {
    const { method, name, query = {}, body = Buffer.alloc(0) } = call;
    const url = new URL(`./${name ? escapeUriPath(prefix + name) : ""}`, bucketUrl(settings, bucket, region));
    url.search = Object.entries(query)
      .map((pair) => pair.map(escapeUri).join("="))
      .join("&");
    const hash = body.length > MOST_HASHED ? "UNSIGNED-PAYLOAD" : sha256(body);
    const { protocol, hostname, pathname: path } = url;
    const headers = { ...call.headers, host: url.host, "x-amz-content-sha256": hash };
    const signer = new SignatureV4({ service: "s3", region, credentials, sha256: Sha256, uriEscapePath: false });
    const request = await signer.sign({ method, protocol, hostname, path, query, headers }, { signingDate });
    return { ...call, url, headers: request.headers, stays: true };
  }

  async function send(
    call: Call,
    patience: number,
    over = http,
    again = { moved: false, timed: false },
  ): Promise<Reply> {
    const [region, skew, credentials] = [bucketRegion, http.skew(), await provide()];
    const reply = await over.send(await signed(call, credentials, region, new Date(Date.now() + skew)), patience);
    // The server refuses a signature that is 15 minutes off its clock, which we may only now have learned.
    const wasOff = reply.status === 403 && skewOf(http.skew(), skew) !== 0;
    if (wasOff && !again.timed) return send(call, patience, over, { ...again, timed: true });
    if (reply.status < 300 || reply.status === 416 || call.method === "HEAD") return reply;
    checkPassing(reply);
    const refusal = refusalOf(reply, { bucket, region, temporary: credentials.sessionToken !== undefined });
    // With no region set, the first one asked was only a guess.
    if (again.moved || settings.region || !refusal.region) throw refusal;
    bucketRegion = refusal.region;
    return send(call, patience, over, { ...again, moved: true });
  }

  const ask: Client["ask"] = (call, read, over = http) =>
    retrying(over.deadline, async (patience) => read(await send(call, patience, over)));
  return { prefix, http, send, ask };
}
