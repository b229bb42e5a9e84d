import * as v from "valibot";
import { download, type Range } from "../../system/download.ts";
import { StoreError } from "../../system/errors.ts";
import { type Body, type Http, isSuccess, nextUrl, type Reply, type Request } from "../../system/http.ts";
import { jsonAs } from "../../system/json.ts";
import { retrying, TransientError, WrongBytesError } from "../../system/retry.ts";
import type { StoreContext } from "../store.ts";
import type { Address } from "./address.ts";
import { type Blob, digestOf, IMAGE_MANIFEST } from "./artifact.ts";
import { type Access, type Session, sessionWith } from "./auth.ts";
import { isDenied, permissionHint, reasonOf, refusal } from "./refusal.ts";

const TagList = v.object({ tags: v.nullish(v.array(v.string()), []) });
const TAGS_A_PAGE = 1000;
const UNKNOWN_BLOB = /DIGEST_INVALID|unknown blob|blob[ _]unknown/i;

function tagPage(reply: Reply | undefined): { tags: string[]; next?: URL } {
  if (!reply) return { tags: [] };
  const page = jsonAs(TagList, reply.body);
  if (!page) throw new TransientError(`${reply.url.host} sent a malformed list of tags.`);
  const next = /<([^>]*)>\s*;\s*rel="?next/.exec(String(reply.headers.link))?.[1];
  return { tags: page.tags, next: next ? nextUrl(next, reply.url) : undefined };
}

/** The calls of the OCI distribution API that the store needs, each with its retries. */
export class Registry {
  private readonly address: Address;
  private readonly context: StoreContext;
  private readonly http: Http;
  private readonly session: Session;
  private readonly uploading = new Map<string, Promise<number>>();
  /** The signed addresses that downloads were sent on to, by digest. */
  private readonly redirects = new Map<string, URL>();
  private toldOfDenial = false;

  constructor(address: Address, http: Http, context: StoreContext) {
    this.address = address;
    this.context = context;
    this.http = http;
    this.session = sessionWith(address, http, context);
  }

  hasBlob(blob: Blob): Promise<boolean> {
    return retrying(this.context, (patience) => this.has("pull", blob, patience));
  }

  /** `undefined` if there is no such blob. */
  getBlob({ digest }: Blob, range?: Range): Promise<AsyncIterable<Buffer> | undefined> {
    const get = async (headers: Record<string, string>, patience: number): Promise<Reply | undefined> => {
      const request = { method: "GET", url: this.at(`blobs/${digest}`), headers, stream: true } as const;
      const signed = this.redirects.get(digest);
      const direct = signed && (await this.http.send({ ...request, url: signed }, patience));
      // An address that has expired is asked for anew.
      const reply = direct?.chunks ? direct : await this.session.send("pull", request, patience);
      const elsewhere = reply.url.origin !== request.url.origin;
      if (reply.chunks && elsewhere) this.redirects.set(digest, reply.url);
      if (reply.status === 404) return undefined;
      return reply.status === 416 ? reply : this.demand("pull", reply);
    };
    return download(this.context, get, range);
  }

  /** Returns the bytes sent. Layers that are saved side by side may have a blob in common, which only the first sends. */
  putBlob(blob: Blob, body: Body | Buffer): Promise<number> {
    const other = this.uploading.get(blob.digest);
    if (other) return other.then(() => 0);
    let sent = 0;
    const done = retrying(this.context, async (patience) => {
      if (await this.has("push", blob, patience)) return sent;
      sent = blob.size;
      await this.upload(blob, body, patience);
      return sent;
    }).finally(() => this.uploading.delete(blob.digest));
    this.uploading.set(blob.digest, done);
    return done;
  }

  /** A denial is a miss, unless the tag `isListed`. */
  getArtifact(tag: string, isListed: boolean): Promise<Buffer | undefined> {
    const request: Request = { method: "GET", url: this.at(`manifests/${tag}`), headers: { accept: IMAGE_MANIFEST } };
    return retrying(this.context, async (patience) => {
      const reply = await this.lookUp("pull", request, patience, isListed);
      const stated = String(reply?.headers["docker-content-digest"]);
      if (reply && stated.startsWith("sha256:") && stated !== digestOf(reply.body)) {
        throw new WrongBytesError(`The artifact ${tag} does not match its digest.`);
      }
      return reply?.body;
    });
  }

  putArtifact(tag: string, body: Buffer): Promise<void> {
    const headers = { "content-type": IMAGE_MANIFEST };
    const request: Request = { method: "PUT", url: this.at(`manifests/${tag}`), headers, body };
    return retrying(this.context, async (patience) => {
      const reply = await this.session.send("push", request, patience);
      // ghcr.io says this for a moment after an upload, and Docker's registry of a blob that another job is pushing too.
      if (reply.status >= 400 && UNKNOWN_BLOB.test(reply.body.toString())) {
        throw new WrongBytesError(`${this.address.host} no longer has one of the snapshot's packs.`);
      }
      await this.demand("push", reply);
    });
  }

  /** Takes every tag that points at it along. */
  deleteArtifact(digest: string): Promise<void> {
    const request: Request = { method: "DELETE", url: this.at(`manifests/${digest}`) };
    return retrying(this.context, async (patience) => {
      const reply = await this.session.send("delete", request, patience);
      if (reply.status !== 404) await this.demand("delete", reply);
    });
  }

  /** A repository that may not be read has none, unless it `mustBeRead`. One that does not exist yet may look the same. */
  async tags(mustBeRead: boolean): Promise<string[]> {
    const tags = new Set<string>();
    const first = this.at(`tags/list?n=${TAGS_A_PAGE}`);
    let linked = false;
    for (let next: URL | undefined = first; next; ) {
      const request: Request = { method: "GET", url: next };
      const page = await retrying(this.context, async (patience) => {
        if (tags.size === 0 && !mustBeRead) return tagPage(await this.lookUp("pull", request, patience));
        const reply = await this.session.send("pull", request, patience);
        // ECR takes only its own tokens for `last`, and would have sent one if there were more.
        const isPastEnd = !linked && tags.size % TAGS_A_PAGE > 0 && [400, 405].includes(reply.status);
        return tagPage(isPastEnd || reply.status === 404 ? undefined : await this.demand("pull", reply));
      });
      linked ||= page.next !== undefined;
      // `Link` is optional, and a registry may have a smaller page than was asked for.
      const after = new URL(`${first}&last=${encodeURIComponent(page.tags.at(-1) ?? "")}`);
      next = page.tags.some((tag) => !tags.has(tag)) ? (linked ? page.next : after) : undefined;
      for (const tag of page.tags) tags.add(tag);
    }
    return [...tags];
  }

  private at(path: string): URL {
    return new URL(path, this.address.api);
  }

  private async demand(access: Access, reply: Reply): Promise<Reply> {
    if (isSuccess(reply)) return reply;
    throw refusal(this.address, access, reply, await this.session.credentials());
  }

  /** A denial is a miss too, unless what is asked for `exists`. */
  private async lookUp(access: Access, request: Request, patience: number, exists = false): Promise<Reply | undefined> {
    const reply = await this.session.send(access, request, patience);
    if (reply.status === 404) return undefined;
    const credentials = await this.session.credentials();
    if (exists || !isDenied(reply, credentials)) return this.demand(access, reply);
    if (access === "pull" && !this.toldOfDenial) {
      this.toldOfDenial = true;
      const { host, repository } = this.address;
      const hint = permissionHint(this.address, access, credentials);
      this.context.log.info(`${host}/${repository} does not exist yet, or may not be read. If it exists: ${hint}`);
    }
    return undefined;
  }

  private async has(access: Access, { digest }: Blob, patience: number): Promise<boolean> {
    return (await this.lookUp(access, { method: "HEAD", url: this.at(`blobs/${digest}`) }, patience)) !== undefined;
  }

  /** In one piece, because ghcr.io refuses chunks of over 4 MiB. */
  private async upload(blob: Blob, body: Body | Buffer, patience: number): Promise<void> {
    const { host } = this.address;
    const start: Request = { method: "POST", url: this.at("blobs/uploads/"), headers: { "content-length": "0" } };
    const started = await this.demand("push", await this.session.send("push", start, patience));
    if (!started.headers.location) throw new StoreError(`${host} did not say where to upload.`);
    const url = nextUrl(started.headers.location, started.url);
    // The query is appended to as text, since its state is signed and must not be encoded anew.
    url.search += `${url.search ? "&" : ""}digest=${encodeURIComponent(blob.digest)}`;
    const headers = { "content-type": "application/octet-stream" };
    const reply = await this.session.send("push", { method: "PUT", url, headers, body }, patience);
    if (reply.status === 400 || reply.status === 404) {
      throw new TransientError(`${host} lost or garbled an upload (${reply.status} ${reasonOf(reply)}).`);
    }
    await this.demand("push", reply);
  }
}
