import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Host, Log } from "../job/host.ts";
import type { storeInputs } from "../preset/common-inputs.ts";
import type { InputValues } from "../preset/inputs.ts";
import { digest } from "../system/digest.ts";
import { resolvePath, userCacheFolder } from "../system/environment.ts";
import { InputError, messageOf, StoreError } from "../system/errors.ts";
import { makeTemporaryFolder } from "../system/leftovers.ts";
import { deadlineIn } from "../system/retry.ts";
import { shownAddress } from "../system/text.ts";
import { makeFolder } from "../system/writing.ts";
import { dirStore } from "./dir/index.ts";
import { githubStore } from "./github/index.ts";
import { ociStore } from "./oci/index.ts";
import { s3Store } from "./s3/index.ts";
import { type SigningInputs, signingOf } from "./signing.ts";
import type { PublicStore, Store, StoreContext } from "./store.ts";

export type StoreInputs = Omit<InputValues<typeof storeInputs>, "matrix"> & SigningInputs;

export interface OpenStores<Each = PublicStore> {
  readonly stores: readonly Each[];
  close(): Promise<void>;
}

type StoreHost = Pick<Host, "kind" | "env" | "workspace" | "jobFolder" | "log"> &
  Partial<Pick<Host, "state" | "setState">>;

export { storeAccess } from "./store.ts";

const isGitHub = (address: string): boolean => address.toLowerCase() === "github";

/** Before any is opened: whether each store that the `store` input names `hasOwnScopes`. */
export function onlyOwnScopes(host: Pick<Host, "kind">, addresses: readonly string[]): boolean {
  return host.kind === "runner" && addresses.every(isGitHub);
}

export function openStore(
  address: string,
  host: Pick<StoreHost, "kind" | "env" | "workspace">,
  context: StoreContext,
): Store {
  if (isGitHub(address)) {
    if (host.kind === "runner" || host.env.ACTIONS_RUNTIME_TOKEN) return githubStore(context);
    throw new InputError(
      'The store "github" is open to actions only, as its token never reaches a command. Use dir:PATH, oci://HOST/REPOSITORY or s3://BUCKET/PREFIX.',
    );
  }
  if (/^oci:/i.test(address)) return ociStore(address, context);
  if (/^s3:/i.test(address)) return s3Store(address, context);
  const path = /^dir:\s*(.+)$/i.exec(address)?.[1];
  if (path && !/^\w{2,}:\/\//.test(path))
    return dirStore(address, resolvePath(path, host.workspace, host.env), context);
  const shown = JSON.stringify(shownAddress(address));
  throw new InputError(
    `Input "store" cannot be ${shown}. It takes github, dir:PATH, oci://HOST/REPOSITORY or s3://BUCKET/PREFIX, one a line.`,
  );
}

/** What a store has to say of the restore it would say again of the save, and to the job's other actions. */
function warningOnce({ log, jobFolder }: StoreHost): Log {
  function warn(message: string): void {
    const marker = join(jobFolder, `cache-presets-said-${digest(message)}`);
    if (existsSync(marker)) return;
    log.warn(message);
    try {
      writeFileSync(marker, "");
    } catch (error) {
      log.debug(`Could not note the warning: ${messageOf(error)}`);
    }
  }
  return { ...log, warn };
}

/** Opens the stores that the inputs name. They all give up once `timeout` has passed. */
export function openStores(host: StoreHost, inputs: StoreInputs): OpenStores<Store> {
  const caches = host.env.XDG_CACHE_HOME || userCacheFolder(host.env);
  const fallback = host.kind === "runner" ? "github" : `dir:${join(caches, "cache-presets", "store")}`;
  const credentials = {
    username: inputs["store-username"],
    token: inputs["store-token"],
    jobToken: inputs["github-token"],
  };
  host.log.mask(credentials.token);
  makeFolder(host.jobFolder);
  const temp = makeTemporaryFolder(host.jobFolder, "cache-presets-transfers-");
  const timeUp = new StoreError(`the transfer took longer than "timeout" allows (${inputs.timeout / 1000} s)`);
  const { cancel, ...deadline } = deadlineIn(inputs.timeout, timeUp);
  const cleanUp = (): void => {
    cancel();
    rmSync(temp, { recursive: true, force: true, maxRetries: 3 });
  };

  try {
    const context = { env: host.env, log: warningOnce(host), temp, ...deadline, credentials };
    const addresses = inputs.store.length > 0 ? [...new Set(inputs.store)] : [fallback];
    const signing = signingOf({ ...host, log: context.log }, inputs);
    const stores = addresses.map((address) => openStore(address, host, { ...context, signing }));
    return { stores, close: () => Promise.all(stores.map((store) => store.close())).then(cleanUp) };
  } catch (error) {
    cleanUp();
    throw error;
  }
}
