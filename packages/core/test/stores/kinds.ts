// Each kind of store, for tests that bring their own context.
import { join } from "node:path";
import { openDirectory } from "../../src/stores/dir/backend.ts";
import { guarded } from "../../src/stores/guard.ts";
import { openStore } from "../../src/stores/open.ts";
import type { Store, StoreContext } from "../../src/stores/store.ts";

export function storeAt(address: string, context: StoreContext): Store {
  return openStore(address, { kind: "runner", env: context.env, workspace: "/" }, context);
}

export const githubStore = (context: StoreContext): Store => storeAt("github", context);

export function dirStore(name: string, path: string, context: StoreContext, maxBytes?: number): Store {
  const root = join(path, "cache-presets-v1");
  return guarded("the store's folder", { name }, context, async (inner) => openDirectory(root, inner, maxBytes));
}
