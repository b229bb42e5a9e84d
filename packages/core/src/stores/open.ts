import { join } from "node:path";
import type { Host, Log } from "../job/host.ts";
import { addNotes, readNotes } from "../job/notes.ts";
import type { storeInputs } from "../preset/common-inputs.ts";
import type { InputValues } from "../preset/inputs.ts";
import { digest } from "../system/digest.ts";
import { resolvePath, userCacheFolder } from "../system/environment.ts";
import { InputError, StoreError } from "../system/errors.ts";
import { unlessUnreadable } from "../system/files.ts";
import { deadlineIn } from "../system/retry.ts";
import { shownAddress } from "../system/text.ts";
import { makeFolder } from "../system/writing.ts";
import { openDirectory } from "./dir/backend.ts";
import { openActionsCache } from "./github/backend.ts";
import { upkeepOf } from "./github/upkeep.ts";
import { guarded } from "./guard.ts";
import { parseAddress as parseRegistryAddress } from "./oci/address.ts";
import { parseAddress as parseBucketAddress } from "./s3/address.ts";
import { type SigningInputs, signingOf } from "./signing.ts";
import type { Store, StoreContext } from "./store.ts";

export type StoreInputs = Omit<InputValues<typeof storeInputs>, "matrix"> & SigningInputs;

export interface OpenStores {
  readonly stores: readonly Store[];
  close(): Promise<void>;
}

type StoreHost = Pick<Host, "kind" | "env" | "workspace" | "jobFolder" | "log"> &
  Partial<Pick<Host, "state" | "setState">>;

const ACTIONS_CACHE = { name: "github", rationed: true, evictsByUse: true, hasOwnScopes: true, findsByText: true };

const isGitHub = (address: string): boolean => address.toLowerCase() === "github";

/** Before any is opened: whether each store that the `store` input names `hasOwnScopes`. */
export function onlyOwnScopes(host: Pick<Host, "kind">, addresses: readonly string[]): boolean {
  return host.kind === "runner" && addresses.every(isGitHub);
}

export function openStore(
  name: string,
  host: Pick<StoreHost, "kind" | "env" | "workspace">,
  context: StoreContext,
): Store {
  if (isGitHub(name)) {
    if (host.kind !== "runner" && !host.env.ACTIONS_RUNTIME_TOKEN) {
      throw new InputError(
        'The store "github" is open to actions only, as its token never reaches a command. Use dir:PATH, oci://HOST/REPOSITORY or s3://BUCKET/PREFIX.',
      );
    }
    const store = guarded("the Actions cache", ACTIONS_CACHE, context, async (inner) => openActionsCache(inner));
    return { ...store, upkeep: upkeepOf(store, context) };
  }
  if (/^oci:/i.test(name)) {
    const address = parseRegistryAddress(name);
    return guarded("the registry", { name }, context, async (inner) =>
      (await import("./oci/backend.ts")).openRegistry(address, inner),
    );
  }
  if (/^s3:/i.test(name)) {
    const address = parseBucketAddress(name);
    return guarded("the bucket", { name }, context, async (inner) =>
      (await import("./s3/backend.ts")).openBucket(address, inner),
    );
  }
  const path = /^dir:\s*(.+)$/i.exec(name)?.[1];
  if (path && !/^\w{2,}:\/\//.test(path)) {
    const folder = join(resolvePath(path, host.workspace, host.env), "cache-presets-v1");
    return guarded("the store's folder", { name, folder }, context, async (inner) => openDirectory(folder, inner));
  }
  const shown = JSON.stringify(shownAddress(name));
  throw new InputError(
    `Input "store" cannot be ${shown}. It takes github, dir:PATH, oci://HOST/REPOSITORY or s3://BUCKET/PREFIX, one a line.`,
  );
}

/** What a store has to say of the restore it would say again of the save, and to the job's other actions. */
function warningOnce(host: StoreHost): Log {
  const { log } = host;
  function warn(message: string): void {
    if (readNotes(host, "warnings").includes(digest(message))) return;
    log.warn(message);
    unlessUnreadable(() => addNotes(host, "warnings", [digest(message)]));
  }
  return { ...log, warn };
}

/** Opens the stores that the inputs name. They all give up once `timeout` has passed. */
export function openStores(host: StoreHost, inputs: StoreInputs): OpenStores {
  const caches = host.env.XDG_CACHE_HOME || userCacheFolder(host.env);
  const fallback = host.kind === "runner" ? "github" : `dir:${join(caches, "cache-presets", "store")}`;
  const { "store-username": username, "store-token": token, "github-token": jobToken } = inputs;
  host.log.mask(token);
  makeFolder(host.jobFolder);
  const timeUp = new StoreError(`the transfer took longer than "timeout" allows (${inputs.timeout / 1000} s)`);
  const { cancel, ...deadline } = deadlineIn(inputs.timeout, timeUp);
  const [log, credentials] = [warningOnce(host), { username, token, jobToken }];
  const signing = signingOf({ ...host, log }, inputs);
  const context = { ...deadline, env: host.env, temp: host.jobFolder, log, credentials, signing };
  const addresses = inputs.store.length > 0 ? [...new Set(inputs.store)] : [fallback];
  const stores = addresses.map((address) => openStore(address, host, context));
  return { stores, close: () => Promise.all(stores.map((store) => store.close())).then(cancel) };
}
