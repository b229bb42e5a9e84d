import { download, type Range } from "../../system/download.ts";
import type { Environment } from "../../system/environment.ts";
import { StoreError } from "../../system/errors.ts";
import { type Http, openHttp } from "../../system/http.ts";
import { retrying, TransientError } from "../../system/retry.ts";
import { BLOCK_BYTES, Blocks, type Bytes } from "../blocks.ts";
import type { StoreContext, StoredPack } from "../store.ts";
import { type Entry, type Protocol, RefusedError, refusal, type Upload } from "./protocol.ts";
import { v1 } from "./v1.ts";
import { v2 } from "./v2.ts";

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

/** Entries of the Actions cache, as bytes under a key and a version. */
export class Client {
  private readonly context: StoreContext;
  private readonly http: Http;
  private readonly blocks = new Blocks();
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

  async write(newKey: () => string, version: string, bytes: Bytes): Promise<StoredPack> {
    const { protocol } = this;
    let upload: Upload | undefined;
    const size = await this.blocks.send(bytes, async (first) => {
      upload = await protocol.reserve(newKey, version, first.last ? first.bytes.length : undefined);
      return upload.put;
    });
    if (upload) await this.finish(upload, version, size);
    return { id: upload?.key ?? NO_ENTRY, transferred: size };
  }

  /** If the reply to a finish is lost, the service refuses the next try. Then the entry is there, or soon will be. */
  private async finish(upload: Upload, version: string, size: number): Promise<void> {
    try {
      await upload.finish(size, Math.ceil(size / BLOCK_BYTES));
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
