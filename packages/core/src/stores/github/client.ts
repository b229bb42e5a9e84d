import { download, type Range } from "../../system/download.ts";
import type { Environment } from "../../system/environment.ts";
import { StoreError } from "../../system/errors.ts";
import type { Http, Reply } from "../../system/http.ts";
import { retrying, TransientError } from "../../system/retry.ts";
import { Blocks, type Bytes } from "../blocks.ts";
import type { Chunks, Written } from "../store.ts";
import { type Located, type Protocol, RefusedError, refusal, type Upload } from "./protocol.ts";
import { v1 } from "./v1.ts";
import { v2 } from "./v2.ts";

/** The service takes ten keys, and the first goes twice. */
const KEYS_PER_LOOKUP = 9;

/** Chooses as `@actions/cache` does: Enterprise Server speaks v1, whatever the runner says. */
function protocolFor(env: Environment, http: Http): Protocol {
  const server = new URL(env.GITHUB_SERVER_URL || "https://github.com").hostname;
  const second = env.ACTIONS_CACHE_SERVICE_V2 && /^github\.com$|\.ghe\.com$|\.localhost$/.test(server);
  const address = (!second && env.ACTIONS_CACHE_URL) || env.ACTIONS_RESULTS_URL;
  if (!address) throw new StoreError("this runner offers no cache service");
  const url = new URL(address);
  const authorization = { origin: url.origin, header: `Bearer ${env.ACTIONS_RUNTIME_TOKEN ?? ""}` };
  return (second ? v2 : v1)({ url, authorization, http });
}

export interface Writing {
  /** Is given the entry's key once that is reserved. */
  readonly onNamed?: (key: string) => void;
  /** The entry is sent at once, and finished only when this has resolved. */
  readonly after?: Promise<unknown>;
}

/** Entries of the Actions cache, as bytes under a key and a version. */
export class Client {
  private readonly http: Http;
  private readonly protocol: Protocol;
  private readonly blocks = new Blocks();
  /** Where entries were last said to be, by key. */
  private readonly located = new Map<string, Promise<Located | undefined>>();

  constructor(env: Environment, http: Http) {
    this.http = http;
    this.protocol = protocolFor(env, http);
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
  locate(key: string, version: string): Promise<Located | undefined> {
    const entry = this.protocol.lookUp([key, key], version).then((found) => (found?.key === key ? found : undefined));
    this.located.set(key, entry);
    const forget = (): unknown => this.located.get(key) === entry && this.located.delete(key);
    entry.then((found) => found ?? forget(), forget);
    return entry;
  }

  read(key: string, version: string, range?: Range): Promise<Chunks | undefined> {
    const get = async (headers: Record<string, string>, patience: number): Promise<Reply | undefined> => {
      const located = this.located.get(key) ?? this.locate(key, version);
      const entry = await located;
      const reply = entry && (await this.http.send({ method: "GET", url: entry.url, headers, stream: true }, patience));
      if (!reply || reply.chunks || reply.status === 416) return reply;
      // Ranges that find the same address stale share one new lookup.
      if (this.located.get(key) === located) this.located.delete(key);
      if (reply.status === 404) return undefined;
      const refused = refusal("a download", reply);
      throw reply.status === 401 || reply.status === 403 ? new TransientError(refused.message) : refused;
    };
    return download(this.http.deadline, get, range);
  }

  /** Each try takes a new key, since a try whose reply was lost may have taken the last. */
  async write(newKey: () => string, version: string, bytes: Bytes, { onNamed, after }: Writing = {}): Promise<Written> {
    const { deadline } = this.http;
    const reserve = async (size?: number): Promise<Upload> => {
      const reserved = await retrying(deadline, (patience) => this.protocol.reserve(newKey(), version, size, patience));
      onNamed?.(reserved.key);
      return reserved;
    };
    // The request is on its way while the first block fills. Its failure comes out with that block.
    const early = this.protocol.takesSize ? undefined : reserve();
    early?.catch(() => undefined);
    const [upload, size] = await this.blocks.send(
      bytes,
      ({ last, bytes: { length } }) => early ?? reserve(last ? length : undefined),
    );
    await after;
    // `act` takes no empty entry.
    await upload?.finish(size).catch((error: unknown) => {
      if (!(error instanceof RefusedError)) throw error;
      // If the reply to a finish is lost, the service refuses the next try. Then the entry is there, or soon will be.
      return retrying(deadline, async () => {
        if (!(await this.locate(upload.key, version))) throw new TransientError(error.message);
      });
    });
    return { id: upload?.key ?? "", transferred: size };
  }
}
