import { setMaxListeners } from "node:events";
import { Readable } from "node:stream";
import { DamagedError, messageOf, StoreError } from "../system/errors.ts";
import { TransientError } from "../system/retry.ts";
import { withSigning } from "./signing.ts";
import type { Found, Store, StoreContext } from "./store.ts";

/** How long `close` waits for calls to tidy up. One that the kernel holds never will. */
const TIDY_MS = 1000;

/** How many packs and manifests may fail to be read before the fault is the store's. */
const MOST_BLAMED = 3;

/** Whether the store answered, and the fault may lie with the one thing that was asked for. */
function isLocalFault({ cause }: StoreError): boolean {
  if (cause instanceof TransientError) return cause.answered;
  return cause instanceof Error && "code" in cause && (cause.code === "EIO" || cause.code === "EACCES");
}

type Verb = "read" | "write to" | "prune";

/** Ends calls when the time is up, and lets no error out but a `StoreError` or a `DamagedError`. */
class Guard {
  /** The calls under way, and how to end each. */
  private readonly running = new Map<Promise<unknown>, (reason: unknown) => void>();
  private readonly blamed = new Set<string>();
  private readonly signal: AbortSignal;
  private readonly place: string;

  constructor(signal: AbortSignal, place: string) {
    this.signal = signal;
    this.place = place;
    signal.addEventListener("abort", () => {
      for (const reject of this.running.values()) reject(signal.reason);
    });
  }

  /** A network drive can hang in a call that nothing cancels, so the signal is raced against the work. */
  call<T>(verb: Verb, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted();
      const done: Promise<unknown> = (async (): Promise<void> => resolve(await work()))()
        .catch((error: unknown) => {
          const ours = error instanceof DamagedError || error instanceof StoreError;
          reject(ours ? error : new StoreError(`Cannot ${verb} ${this.place}: ${messageOf(error)}`, { cause: error }));
        })
        .then(() => this.running.delete(done));
      this.running.set(done, reject);
    });
  }

  settled(): Promise<unknown> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, TIDY_MS);
      Promise.all(this.running.keys()).then(() => resolve(clearTimeout(timer)));
    });
  }

  /** One entry that can never be read would stop every save, and so stay for ever. As damage, it gets replaced. */
  read<T>(id: string, work: () => Promise<T>): Promise<T> {
    return this.call("read", work).catch((error: unknown) => {
      const isLocal = error instanceof StoreError && isLocalFault(error);
      throw isLocal && this.blamed.add(id).size <= MOST_BLAMED ? new DamagedError(error.message) : error;
    });
  }

  reading<T extends Pick<Found, "id" | "read">>(manifest: T): T {
    return { ...manifest, read: () => this.read(manifest.id, manifest.read) };
  }

  async *chunks(id: string, source: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    const iterator = source[Symbol.asyncIterator]();
    const next = (): Promise<IteratorResult<Uint8Array>> => this.read(id, () => iterator.next());
    try {
      for (let step = await next(); !step.done; step = await next()) yield step.value;
    } finally {
      // Not awaited, as it queues behind a read that may hang. By now its failure changes nothing.
      iterator.return?.().catch(() => undefined);
    }
  }

  /** What the caller's own bytes throw is no fault of the store, and goes back as it is. */
  async writing<T>(
    bytes: AsyncIterable<Uint8Array>,
    write: (bytes: AsyncIterable<Uint8Array>) => Promise<T>,
  ): Promise<T> {
    let fault: unknown;
    const { signal } = this;
    async function* watched(): AsyncIterable<Uint8Array> {
      try {
        for await (const chunk of bytes) {
          signal.throwIfAborted();
          yield chunk;
        }
      } catch (error) {
        fault = error;
        throw error;
      }
    }
    return this.call("write to", () => write(watched())).catch((error: unknown) => Promise.reject(fault ?? error));
  }
}

/**
 * What every store does alike, around one that only moves bytes. `place` is what messages call it. The signal that
 * `create` gets also aborts when the store is closed.
 */
export function guarded(place: string, context: StoreContext, create: (context: StoreContext) => Store): Store {
  const closing = new AbortController();
  const signal = AbortSignal.any([context.signal, closing.signal]);
  setMaxListeners(0, signal);
  const store = create({ ...context, signal });
  const guard = new Guard(signal, place);
  const { list, prune, now } = store;

  const checked: Store = {
    name: store.name,
    async find(prefixes, options) {
      const found = await guard.call("read", () => store.find(prefixes, options));
      return found && guard.reading(found);
    },
    putManifest: (...args) => guard.call("write to", () => store.putManifest(...args)),
    writeBlob: (bytes, key) => guard.writing(bytes, (watched) => store.writeBlob(watched, key)),
    async readBlob(id, range) {
      // HTTP has no way to ask for no bytes.
      const chunks = await guard.read(id, async () =>
        range && range.end <= range.start ? (await store.hasPack(id)) && Readable.from([]) : store.readBlob(id, range),
      );
      return chunks ? guard.chunks(id, chunks) : undefined;
    },
    hasPack: (id) => guard.call("read", () => store.hasPack(id)),
    getPack: (id, size) => guard.read(id, () => store.getPack(id, size)),
    putPack: (path) => guard.call("write to", () => store.putPack(path)),
    ...(list && { list: async () => (await guard.call("read", list)).map((listed) => guard.reading(listed)) }),
    ...(prune && { prune: (before, options) => guard.call("prune", () => prune(before, options)) }),
    ...(now && { now: () => guard.call("read", now) }),
    async close() {
      closing.abort(new StoreError("The store was closed."));
      await guard.settled();
      await store.close();
    },
  };
  return withSigning(checked, context.signing, context.log);
}
