// Large objects go up in parts. S3 bills the parts of an unfinished upload, and no listing of objects shows them.
import * as v from "valibot";
import { messageOf } from "../../system/errors.ts";
import { type Http, withHttp } from "../../system/http.ts";
import { ABANDONED_AFTER_MS } from "../../system/leftovers.ts";
import { TransientError } from "../../system/retry.ts";
import { type Block, Blocks } from "../blocks.ts";
import type { Chunks, StoreContext } from "../store.ts";
import type { Client, Query } from "./client.ts";
import { identify } from "./layout.ts";
import { deniedWrite, hasObject, putObject } from "./objects.ts";
import { isRefusal, many, parseReply, Time, unlessRefusal } from "./refusal.ts";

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

function abort(client: Client, name: string, uploadId: string, over?: Http): Promise<void> {
  return client
    .ask({ method: "DELETE", name, query: { uploadId } }, () => undefined, over)
    .catch(unlessRefusal("NoSuchUpload"));
}

/** Gives up our uploads that killed jobs began. It asks for the whole bucket's, as MinIO takes no prefix. */
export async function sweepUploads(client: Client): Promise<void> {
  for (let next: Query | undefined = {}; next; ) {
    const query: Query = { uploads: "", ...next };
    const page = await client.ask(
      { method: "GET", query },
      (reply) => parseReply(Listing, reply).ListMultipartUploadsResult,
    );
    for (const { Key, UploadId, Initiated } of page.Upload) {
      const name = Key.startsWith(client.prefix) ? Key.slice(client.prefix.length) : "";
      const isAbandoned = Initiated < Date.now() + client.http.skew() - ABANDONED_AFTER_MS;
      if (isAbandoned && identify(name)?.kind === "pack") await abort(client, name, UploadId);
    }
    const more = page.IsTruncated === "true" && page.NextKeyMarker !== "";
    next = more ? { "key-marker": page.NextKeyMarker, "upload-id-marker": page.NextUploadIdMarker } : undefined;
  }
}

export interface Uploads {
  /** Stores an object of any size, and gives that size. */
  write(name: string, bytes: Chunks): Promise<number>;
  /** Gives up what failures left. It comes after the last part has ended, as one on its way can outlast that. Never throws. */
  close(): Promise<void>;
}

export function uploadsOf(client: Client, { log }: StoreContext): Uploads {
  const blocks = new Blocks(PART_BYTES, PARTS_AHEAD);
  /** The id of each upload, by its object's name. */
  const unfinished = new Map<string, string>();
  const ignore = (error: unknown): void => log.debug(`Unfinished uploads stay: ${messageOf(error)}`);
  let swept: Promise<void> | undefined;

  async function start(
    name: string,
  ): Promise<{ put(part: Block): Promise<void>; finish?(size: number): Promise<void> }> {
    const { UploadId: uploadId } = await client
      .ask(
        { method: "POST", name, query: { uploads: "" }, body: Buffer.alloc(0) },
        (reply) => parseReply(Started, reply).InitiateMultipartUploadResult,
      )
      .catch((error: unknown) => deniedWrite(client, name, error));
    const parts: string[] = [];
    unfinished.set(name, uploadId);
    return {
      put: ({ index, bytes: body }) =>
        client.ask(
          { method: "PUT", name, query: { partNumber: `${index + 1}`, uploadId }, body },
          ({ headers, url }) => {
            if (!headers.etag || /[<>&]/.test(headers.etag))
              throw new TransientError(`${url.host} gave no receipt for a part`);
            parts[index] = `<Part><PartNumber>${index + 1}</PartNumber><ETag>${headers.etag}</ETag></Part>`;
          },
        ),
      async finish(completes) {
        const body = Buffer.from(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`);
        const headers = { "content-type": "application/xml" };
        await client
          .ask({ method: "POST", name, query: { uploadId }, headers, body, completes }, (reply) =>
            parseReply(Completed, reply),
          )
          .catch(async (error: unknown) => {
            // An earlier try may have worked, and only its answer got lost.
            if (!isRefusal(error, "NoSuchUpload") || !(await hasObject(client, name))) throw error;
          });
        unfinished.delete(name);
        // Jobs that upload in parts clean up after their kind. They need not have the right to.
        swept ??= sweepUploads(client).catch(ignore);
        await swept;
      },
    };
  }

  return {
    async write(name, bytes) {
      const whole = { put: (only: Block) => putObject(client, name, only.bytes), finish: undefined };
      const [upload, size] = await blocks.send(bytes, async ({ last }) => (last ? whole : start(name)));
      await upload?.finish?.(size);
      return size;
    },
    close: () =>
      withHttp("the bucket", TIDY_MS, async (over) => {
        await Promise.all([...unfinished].map(([name, id]) => abort(client, name, id, over).catch(ignore)));
        unfinished.clear();
      }),
  };
}
