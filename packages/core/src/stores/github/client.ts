import pLimit from "p-limit";
import { download, type Range } from "../../system/download.ts";
import type { Environment } from "../../system/environment.ts";
import { StoreError } from "../../system/errors.ts";
import { type Http, openHttp } from "../../system/http.ts";
import { retrying, TransientError } from "../../system/retry.ts";
import type { StoreContext, StoredPack } from "../store.ts";
import { type Block, type Entry, type Protocol, RefusedError, refusal, type Upload } from "./protocol.ts";
import { v1 } from "./v1.ts";
import { v2 } from "./v2.ts";

/** A block stays in memory until it has arrived, so that it can be sent again. Each costs a request. */
export const BLOCK_BYTES = 32 * 1024 * 1024;
/** For all entries together, beside the one block that each is filling or ends with. */
const BLOCKS_IN_FLIGHT = 3;
/** The service takes ten keys, and the first goes twice. */
const KEYS_PER_LOOKUP = 9;

/** What a write of no bytes gives, since `act` takes no empty entry. */
export const NO_ENTRY = "cp-pack-v2-empty";

/** Chooses as `@actions/cache` does: Enterprise Server speaks v1, whatever the runner says. */
function protocolFor(env: Environment, http: Http, deadline: StoreContext): Protocol {
  const server = new URL(env.GITHUB_SERVER_URL || "https://github.com").hostname;
  const second = env.ACTIONS_CACHE_SERVICE_V2 && /^github\.com$|\.ghe\.com$|\.localhost$/.test(server);
  const address = (!second && env.ACTIONS_CACHE_URL) || env.ACTIONS_RESULTS_URL;
  if (!address) throw new StoreError("this runner offers no cache service");
  const url = new URL(address);
  const authorization = { origin: url.origin, header: `Bearer ${env.ACTIONS_RUNTIME_TOKEN ?? ""}` };
  return (second ? v2 : v1)({ url, authorization, http, deadline });
}

/** Only the last is short, and a block is known to be the last when it is handed over. */
async function* blocksOf(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncIterable<Block & { last: boolean }> {
  let [index, filled, bytes] = [0, 0, Buffer.allocUnsafe(BLOCK_BYTES)];
  for await (const chunk of chunks) {
    for (let done = 0; done < chunk.length; ) {
      if (filled === BLOCK_BYTES) {
        yield { index, offset: index * BLOCK_BYTES, bytes, last: false };
        [index, filled, bytes] = [index + 1, 0, Buffer.allocUnsafe(BLOCK_BYTES)];
      }
      const piece = chunk.subarray(done, done + BLOCK_BYTES - filled);
      bytes.set(piece, filled);
      filled += piece.length;
      done += piece.length;
    }
  }
  if (filled > 0) yield { index, offset: index * BLOCK_BYTES, bytes: bytes.subarray(0, filled), last: true };
}

/** Entries of the Actions cache, as bytes under a key and a version. */
export class Client {
  private readonly context: StoreContext;
  private readonly http: Http;
  private readonly sending = pLimit(BLOCKS_IN_FLIGHT);
  /** Where entries were last said to be, by key. */
  private readonly located = new Map<string, Promise<Entry | undefined>>();

  constructor(context: StoreContext) {
    this.context = context;
    this.http = openHttp(context, "the service");
  }

  private get protocol(): Protocol {
    return protocolFor(this.context.env, this.http, this.context);
  }

  /** The key of the newest entry under the first prefix that has any. */
  async find(prefixes: readonly string[], version: string): Promise<string | undefined> {
    const keys = prefixes.slice(0, KEYS_PER_LOOKUP);
    if (keys.length === 0) return undefined;
    // Direct clients report that the service takes only the keys after the first as prefixes.
    const entry = await this.protocol.lookUp([...keys.slice(0, 1), ...keys], version);
    if (!entry) return this.find(prefixes.slice(KEYS_PER_LOOKUP), version);
    this.located.set(entry.key, Promise.resolve(entry));
    return entry.key;
  }

  /** Always asks the service. */
  locate(key: string, version: string): Promise<Entry | undefined> {
    const entry = this.protocol.lookUp([key, key], version).then((found) => (found?.key === key ? found : undefined));
    this.located.set(key, entry);
    const forget = (): unknown => this.located.get(key) === entry && this.located.delete(key);
    entry.then((found) => found ?? forget(), forget);
    return entry;
  }

  read(key: string, version: string, range?: Range): Promise<AsyncIterable<Buffer> | undefined> {
    return download(
      this.context,
      async (headers, patience) => {
        const located = this.located.get(key) ?? this.locate(key, version);
        const entry = await located;
        if (!entry) return undefined;
        const reply = await this.http.send({ method: "GET", url: entry.url, headers, stream: true }, patience);
        if (reply.chunks || reply.status === 416) return reply;
        // Ranges that find the same address stale share one new lookup.
        if (this.located.get(key) === located) this.located.delete(key);
        if (reply.status === 404) return undefined;
        const refused = refusal("a download", reply);
        throw reply.status === 401 || reply.status === 403 ? new TransientError(refused.message) : refused;
      },
      range,
    );
  }

  async write(
    newKey: () => string,
    version: string,
    bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  ): Promise<StoredPack> {
    const { protocol } = this;
    const sent: Promise<void>[] = [];
    const faults: unknown[] = [];
    let upload: Upload | undefined;
    let size = 0;
    for await (const block of blocksOf(bytes)) {
      upload ??= await protocol.reserve(newKey, version, block.last ? block.bytes.length : undefined);
      const { put } = upload;
      size += block.bytes.length;
      // The next block is filled only once this one is on its way, which bounds the memory.
      await new Promise<void>((started) => {
        const send = async (): Promise<void> => {
          started();
          if (faults.length === 0) await put(block);
        };
        sent.push((block.last ? send() : this.sending(send)).catch((error: unknown) => void faults.push(error)));
      });
      if (faults.length > 0) break;
    }
    await Promise.all(sent);
    if (faults.length > 0) throw faults[0];
    if (!upload) return { id: NO_ENTRY, transferred: 0 };
    await this.finish(upload, version, size, sent.length);
    return { id: upload.key, transferred: size };
  }

  /** If the reply to a finish is lost, the service refuses the next try. Then the entry is there, or soon will be. */
  private async finish(upload: Upload, version: string, size: number, blocks: number): Promise<void> {
    try {
      await upload.finish(size, blocks);
    } catch (error) {
      if (!(error instanceof RefusedError)) throw error;
      await retrying(this.context, async () => {
        if (!(await this.locate(upload.key, version))) throw new TransientError(error.message);
      });
    }
  }

  close(): Promise<void> {
    return this.http.close();
  }
}
