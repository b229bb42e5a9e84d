import * as v from "valibot";
import { StoreError } from "../../system/errors.ts";
import type { StoreContext } from "../store.ts";
import type { Address } from "./address.ts";
import { type Blob, digestOf, IMAGE_MANIFEST } from "./artifact.ts";
import { type Access, openSession } from "./auth.ts";
import { type Body, nextUrl, openHttp, type Reply, type Request } from "./http.ts";
import { isDenied, permissionHint, reasonOf, refusal } from "./refusal.ts";
import { BrokenBodyError, retrying, TransientError } from "./retry.ts";

/** The calls of the OCI distribution API that the store needs, each with its retries. */
export interface Registry {
  hasBlob(blob: Blob): Promise<boolean>;
  /** `false` if there is no such blob. */
  getBlob(blob: Blob, receive: NonNullable<Request["receive"]>): Promise<boolean>;
  /** `false` if the registry had it already. */
  putBlob(blob: Blob, body: Body | Buffer): Promise<boolean>;
  getArtifact(tag: string): Promise<Buffer | undefined>;
  putArtifact(tag: string, bytes: Buffer): Promise<void>;
  /** Takes every tag that points at it along. */
  deleteArtifact(digest: string): Promise<void>;
  tags(): Promise<string[]>;
  close(): Promise<void>;
}

const TagList = v.pipe(v.string(), v.parseJson(), v.object({ tags: v.nullish(v.array(v.string()), []) }));

export function openRegistry(address: Address, context: StoreContext): Registry {
  const { signal, log } = context;
  const http = openHttp(signal);
  const session = openSession(address, http, context);
  const at = (path: string): URL => new URL(path, address.api);
  let toldOfDenial = false;

  async function demand(access: Access, reply: Reply): Promise<Reply> {
    if (reply.status >= 200 && reply.status < 300) return reply;
    throw refusal(address, access, reply, await session.credentials());
  }

  async function lookUp(access: Access, request: Request, patience: number): Promise<Reply | undefined> {
    const reply = await session.send(access, request, patience);
    if (reply.status === 404) return undefined;
    const credentials = await session.credentials();
    if (!isDenied(reply, credentials)) return demand(access, reply);
    if (access === "pull" && !toldOfDenial) {
      toldOfDenial = true;
      const hint = permissionHint(address, access, credentials);
      log.info(`${address.host}/${address.repository} does not exist yet, or may not be read. If it exists: ${hint}`);
    }
    return undefined;
  }

  async function has(access: Access, blob: Blob, patience: number): Promise<boolean> {
    return (await lookUp(access, { method: "HEAD", url: at(`blobs/${blob.digest}`) }, patience)) !== undefined;
  }

  /** In one piece, because ghcr.io refuses chunks of over 4 MiB. */
  async function upload(blob: Blob, body: Body | Buffer, patience: number): Promise<void> {
    const start: Request = { method: "POST", url: at("blobs/uploads/"), headers: { "content-length": "0" } };
    const started = await demand("push", await session.send("push", start, patience));
    if (!started.headers.location) throw new StoreError(`${address.host} did not say where to upload.`);
    const url = nextUrl(started.headers.location, started.url);
    // The query is appended to as text, since its state is signed and must not be encoded anew.
    url.search += `${url.search ? "&" : ""}digest=${encodeURIComponent(blob.digest)}`;
    const headers = { "content-type": "application/octet-stream" };
    const reply = await session.send("push", { method: "PUT", url, headers, body }, patience);
    if (reply.status === 400 || reply.status === 404) {
      throw new TransientError(`${address.host} lost or garbled an upload (${reply.status} ${reasonOf(reply)}).`);
    }
    await demand("push", reply);
  }

  async function tagPage(url: URL, patience: number): Promise<{ tags: string[]; next?: URL }> {
    const reply = await session.send("pull", { method: "GET", url }, patience);
    if (reply.status === 404) return { tags: [] };
    const page = v.safeParse(TagList, (await demand("pull", reply)).body.toString());
    if (!page.success) throw new TransientError(`${address.host} sent a malformed list of tags.`);
    const next = /<([^>]*)>\s*;\s*rel="?next/.exec(String(reply.headers.link))?.[1];
    return { tags: page.output.tags, next: next ? nextUrl(next, reply.url) : undefined };
  }

  return {
    hasBlob: (blob) => retrying(signal, (patience) => has("pull", blob, patience)),

    getBlob: (blob, receive) =>
      retrying(signal, async (patience) => {
        const reply = await session.send("pull", { method: "GET", url: at(`blobs/${blob.digest}`), receive }, patience);
        if (reply.status === 200 || reply.status === 404) return reply.status === 200;
        throw refusal(address, "pull", reply, await session.credentials());
      }),

    async putBlob(blob, body) {
      let sent = false;
      await retrying(signal, async (patience) => {
        if (await has("push", blob, patience)) return;
        sent = true;
        await upload(blob, body, patience);
      });
      return sent;
    },

    getArtifact: (tag) =>
      retrying(signal, async (patience) => {
        const request: Request = { method: "GET", url: at(`manifests/${tag}`), headers: { accept: IMAGE_MANIFEST } };
        const reply = await lookUp("pull", request, patience);
        const stated = String(reply?.headers["docker-content-digest"]);
        if (reply && stated.startsWith("sha256:") && stated !== digestOf(reply.body)) {
          throw new BrokenBodyError(`The artifact ${tag} does not match its digest.`);
        }
        return reply?.body;
      }),

    putArtifact: (tag, body) =>
      retrying(signal, async (patience) => {
        const headers = { "content-type": IMAGE_MANIFEST };
        const reply = await session.send(
          "push",
          { method: "PUT", url: at(`manifests/${tag}`), headers, body },
          patience,
        );
        // Docker's registry also says this, for a moment, of a blob that another job is pushing too.
        if (/^(?:(?:MANIFEST_)?BLOB_UNKNOWN|DIGEST_INVALID)/.test(reasonOf(reply))) {
          throw new BrokenBodyError(`${address.host} no longer has one of the snapshot's packs.`);
        }
        await demand("push", reply);
      }),

    deleteArtifact: (digest) =>
      retrying(signal, async (patience) => {
        const reply = await session.send("delete", { method: "DELETE", url: at(`manifests/${digest}`) }, patience);
        if (reply.status !== 404) await demand("delete", reply);
      }),

    async tags() {
      const tags = new Set<string>();
      for (let next: URL | undefined = at("tags/list?n=1000"); next; ) {
        const url: URL = next;
        const page = await retrying(signal, (patience) => tagPage(url, patience));
        next = page.tags.some((tag) => !tags.has(tag)) ? page.next : undefined;
        for (const tag of page.tags) tags.add(tag);
      }
      return [...tags];
    },

    close: http.close,
  };
}
