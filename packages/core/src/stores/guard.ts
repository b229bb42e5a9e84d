// What every store does alike, around a backend that only moves bytes.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { DamagedError, hasCode, messageOf, StoreError } from "../system/errors.ts";
import { TransientError } from "../system/retry.ts";
import { keyOf, newestFirst, timeOf } from "./ids.ts";
import { twice } from "./manifest-bytes.ts";
import type { Backend, Chunks, Properties, Store, StoreContext, StoredManifest } from "./store.ts";
import { withSigning } from "./with-signing.ts";

/** How long `close` waits for calls to tidy up. One that the kernel holds never will. */
const TIDY_MS = 1000;
/** How many packs and manifests may fail to be read before the fault is the store's. */
const MOST_BLAMED = 3;

/** Whether the store answered, and the fault may lie with the one thing that was asked for. */
function isLocalFault({ cause }: StoreError): boolean {
  return cause instanceof TransientError ? cause.answered : hasCode(cause, "EIO", "EACCES");
}

/**
 * Ends calls when the time is up, and lets no error out but a `StoreError` or a `DamagedError`.
 * @param place what messages call the store
 * @param open is called on first use, so a job loads only its own store's code. Its signal also aborts on `close`.
 */
export function guarded(
  place: string,
  properties: Properties,
  context: StoreContext,
  open: (context: StoreContext) => Promise<Backend>,
): Store {
  const closing = new AbortController();
  const signal = AbortSignal.any([context.signal, closing.signal]);
  /** The calls under way, and how to end each. */
  const running = new Map<Promise<unknown>, (reason: unknown) => void>();
  const blamed = new Set<string>();
  let opened: Promise<Backend> | undefined;
  setMaxListeners(0, signal);
  signal.addEventListener("abort", () => {
    for (const reject of running.values()) reject(signal.reason);
  });

  /** A network drive can hang in a call that nothing cancels, so the signal is raced against the work. */
  function call<T>(verb: "read" | "write to" | "prune", work: (backend: Backend) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      opened ??= open({ ...context, signal });
      const fail = (error: unknown): void => {
        const ours = error instanceof DamagedError || error instanceof StoreError;
        reject(ours ? error : new StoreError(`Cannot ${verb} ${place}: ${messageOf(error)}`, { cause: error }));
      };
      const done = opened.then(work).then(resolve, fail);
      running.set(done, reject);
      done.then(() => running.delete(done));
    });
  }

  /** One entry that can never be read would stop every save, and so stay for ever. As damage, it gets replaced. */
  function read<T>(id: string, work: (backend: Backend) => Promise<T>): Promise<T> {
    return call("read", work).catch((error: unknown) => {
      const isLocal = error instanceof StoreError && isLocalFault(error);
      throw isLocal && blamed.add(id).size <= MOST_BLAMED ? new DamagedError(error.message) : error;
    });
  }

  function readable<T extends StoredManifest>(manifest: T): T {
    return { ...manifest, read: () => read(manifest.id, () => twice(manifest.read)) };
  }

  async function* chunksOf(id: string, source: Chunks): Chunks {
    const iterator = source[Symbol.asyncIterator]();
    const next = (): Promise<IteratorResult<Uint8Array>> => read(id, () => iterator.next());
    try {
      for (let step = await next(); !step.done; step = await next()) yield step.value;
    } finally {
      // Not awaited, as it queues behind a read that may hang. By now its failure changes nothing.
      iterator.return?.().catch(() => undefined);
    }
  }

  const store: Store = {
    ...properties,
    find: (prefixes) => call("read", (backend) => backend.find(prefixes)).then((found) => found && readable(found)),
    putManifest: (...args) => call("write to", (backend) => backend.putManifest(...args)),
    writeBlob(bytes, ...rest) {
      /** What the caller's own bytes throw is no fault of the store, and goes back as it is. */
      let fault: unknown;
      async function* watched(): Chunks {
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
      const written = call("write to", (backend) => backend.writeBlob(watched(), ...rest));
      return written.catch((error: unknown) => Promise.reject(fault ?? error));
    },
    readBlob: (id, range) => read(id, (backend) => backend.readBlob(id, range)).then((all) => all && chunksOf(id, all)),
    hasPack: (id) => call("read", (backend) => backend.hasPack(id)),
    async list() {
      const manifests = (await call("read", (backend) => backend.list())).sort((a, b) => newestFirst(a.id, b.id));
      return manifests.map(({ id, read }) => readable({ id, read, key: keyOf(id), savedAt: timeOf(id) }));
    },
    prune: (...args) => call("prune", (backend) => backend.prune(...args)),
    now: () => call("read", (backend) => backend.now()),
    async close() {
      closing.abort(new StoreError("The store was closed."));
      const tidied = new AbortController();
      await Promise.race([Promise.all(running.keys()), sleep(TIDY_MS, undefined, tidied)]);
      tidied.abort();
      // Whoever made the first call was told why the backend did not open.
      await (await opened?.catch(() => undefined))?.close();
    },
  };
  return context.signing ? withSigning(store, context.signing, context.log) : store;
}
