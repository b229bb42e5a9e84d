// Large objects go up in parts. S3 bills the parts of an unfinished upload, and no listing of objects shows them.
import * as v from "valibot";
import type { Log } from "../../job/host.ts";
import { messageOf, StoreError } from "../../system/errors.ts";
import { deadlineIn, TransientError } from "../../system/retry.ts";
import { type Block, Blocks, type Bytes } from "../blocks.ts";
import type { Client } from "./client.ts";
import { deniedWrite, type Objects, Time } from "./objects.ts";
import { isRefusal, many, parseReply } from "./refusal.ts";

/** As AWS's own command has it. Requests are not rationed, and smaller parts hold less memory. */
export const PART_BYTES = 8 * 1024 * 1024;
const PARTS_AHEAD = 4;
/** For giving up the unfinished uploads, once the step's own time is over. */
const TIDY_MS = 5000;

const Started = v.object({ InitiateMultipartUploadResult: v.object({ UploadId: v.string() }) });
const Completed = v.object({ CompleteMultipartUploadResult: v.unknown() });
const Listing = v.object({
  ListMultipartUploadsResult: v.object({
    Upload: many(v.object({ Key: v.string(), UploadId: v.string(), Initiated: Time })),
    IsTruncated: v.optional(v.string()),
    NextKeyMarker: v.optional(v.string(), ""),
    NextUploadIdMarker: v.optional(v.string(), ""),
  }),
});

interface Upload {
  readonly name: string;
  readonly uploadId: string;
}

async function abort(client: Client, { name, uploadId }: Upload): Promise<void> {
  await client
    .ask({ method: "DELETE", name, query: { uploadId } }, () => undefined)
    .catch((error: unknown) => isRefusal(error, "NoSuchUpload") || Promise.reject(error));
}

export class Uploads {
  private readonly client: Client;
  private readonly objects: Objects;
  private readonly log: Log;
  private readonly blocks = new Blocks(PART_BYTES, PARTS_AHEAD);
  private readonly unfinished = new Set<Upload>();

  constructor(client: Client, objects: Objects, log: Log) {
    this.client = client;
    this.objects = objects;
    this.log = log;
  }

  /** Stores an object of any size, and gives that size. What a failure leaves behind is given up by `close`. */
  async write(name: string, bytes: Bytes): Promise<number> {
    let upload: Upload | undefined;
    const tags: string[] = [];
    const size = await this.blocks.send(bytes, async ({ last }) => {
      if (last) return (only) => this.objects.put(name, only.bytes);
      const started = await this.start(name);
      upload = started;
      return async (part) => {
        tags[part.index] = await this.putPart(started, part);
      };
    });
    if (upload) await this.complete(upload, tags, size);
    else if (size === 0) await this.objects.put(name, Buffer.alloc(0));
    return size;
  }

  /** Gives up our uploads that killed jobs began before a time. It asks for the whole bucket's, as MinIO takes no prefix. */
  async sweep(before: number, isOurs: (name: string) => boolean): Promise<void> {
    for (let next: Record<string, string> | undefined = {}; next; ) {
      const query: Record<string, string> = { uploads: "", ...next };
      const { ListMultipartUploadsResult: page } = await this.client.ask({ method: "GET", name: "", query }, (reply) =>
        parseReply(Listing, reply),
      );
      for (const { Key: name, UploadId: uploadId, Initiated } of page.Upload)
        if (Initiated < before && isOurs(name)) await abort(this.client, { name, uploadId });
      const more = page.IsTruncated === "true" && page.NextKeyMarker !== "";
      next = more ? { "key-marker": page.NextKeyMarker, "upload-id-marker": page.NextUploadIdMarker } : undefined;
    }
  }

  /** Comes after the last part has ended, as one that is on its way can outlast the abort. Never throws. */
  async close(): Promise<void> {
    if (this.unfinished.size === 0) return;
    const deadline = deadlineIn(TIDY_MS, new StoreError("it took too long"));
    const client = this.client.until(deadline);
    const giveUp = (upload: Upload): Promise<void> =>
      abort(client, upload).catch((error: unknown) => this.log.debug(`${upload.name} stays: ${messageOf(error)}`));
    await Promise.all([...this.unfinished].map(giveUp));
    this.unfinished.clear();
    deadline.cancel();
    await client.close();
  }

  private async start(name: string): Promise<Upload> {
    const call = { method: "POST", name, query: { uploads: "" }, body: Buffer.alloc(0) } as const;
    const started = await this.client.ask(call, (reply) => parseReply(Started, reply)).catch(deniedWrite(name));
    const upload = { name, uploadId: started.InitiateMultipartUploadResult.UploadId };
    this.unfinished.add(upload);
    return upload;
  }

  private putPart({ name, uploadId }: Upload, { index, bytes }: Block): Promise<string> {
    const query = { partNumber: String(index + 1), uploadId };
    return this.client.ask({ method: "PUT", name, query, body: bytes }, ({ headers: { etag }, url }) => {
      if (etag && !/[<>&]/.test(etag)) return etag;
      throw new TransientError(`${url.host} gave no receipt for a part`);
    });
  }

  private async complete(upload: Upload, tags: readonly string[], size: number): Promise<void> {
    const { name, uploadId } = upload;
    const parts = tags.map((tag, index) => `<Part><PartNumber>${index + 1}</PartNumber><ETag>${tag}</ETag></Part>`);
    const body = Buffer.from(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`);
    const headers = { "content-type": "application/xml" };
    await this.client
      .ask({ method: "POST", name, query: { uploadId }, headers, body, completes: size }, (reply) =>
        parseReply(Completed, reply),
      )
      .catch(async (error: unknown) => {
        // An earlier try may have worked, and only its answer got lost.
        if (!isRefusal(error, "NoSuchUpload") || !(await this.objects.has(name))) throw error;
      });
    this.unfinished.delete(upload);
  }
}
