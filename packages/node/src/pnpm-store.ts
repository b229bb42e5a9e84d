import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { unlessUnreadable, userCacheFolder } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import type { Projects } from "./projects.ts";
import { pathFrom, rcFiles, setting, variable } from "./settings.ts";

export interface Store {
  readonly store: string;
  readonly cache: string;
  /** Whether pnpm is sure to choose this store by itself. */
  readonly isUsual: boolean;
}

function usualFolders({ env, home }: Context): { data: string; config: string; cache: string } {
  const local = userCacheFolder(env);
  const [data, config, cache] = {
    win32: [join(local, "pnpm"), join(local, "pnpm/config"), join(local, "pnpm-cache")] as const,
    darwin: [join(home, "Library/pnpm"), join(home, "Library/Preferences/pnpm"), join(local, "pnpm")] as const,
  }[process.platform as string] ?? [join(home, ".local/share/pnpm"), join(home, ".config/pnpm"), join(local, "pnpm")];
  const below = (folder: string | undefined): string | undefined => (folder ? join(folder, "pnpm") : undefined);
  return {
    data: env.PNPM_HOME || (below(env.XDG_DATA_HOME) ?? data),
    config: below(env.XDG_CONFIG_HOME) ?? config,
    cache: below(env.XDG_CACHE_HOME) ?? cache,
  };
}

/** pnpm installs by hard links, so it wants a store that they reach from the checkout. */
function canLink(workspace: string, store: string): boolean {
  const name = `.cache-presets-link-${process.pid}`;
  const [from, to] = [join(workspace, name), join(store, name)];
  const linked = unlessUnreadable(() => {
    writeFileSync(from, "");
    mkdirSync(store, { recursive: true });
    linkSync(from, to);
    return true;
  });
  for (const path of [from, to]) unlessUnreadable(() => rmSync(path));
  return linked === true;
}

export function findStore({ folders }: Projects, context: Context): Store {
  const { env, workspace } = context;
  const usual = usualFolders(context);
  const chosen = (name: string): string | undefined =>
    folders.flatMap((folder) => {
      const own = [...rcFiles("pnpm-workspace.yaml", folder, context), ...rcFiles(".npmrc", folder, context)];
      const value =
        variable(env, `pnpm_config_${name}_dir`) ??
        variable(env, `npm_config_${name}_dir`) ??
        setting(`${name}(?:Dir|-dir)`, [...own, join(usual.config, "config.yaml"), join(usual.config, "rc")], env);
      return value ? pathFrom(folder, value, context).replace(/[\\/]v(3|10|11)$/, "") : [];
    })[0];
  const [given, cache] = [chosen("store"), chosen("cache") ?? usual.cache];
  if (given) return { store: given, cache, isUsual: false };
  const home = join(usual.data, "store");
  const stores = context.step === "explain" ? [] : [home, join(dirname(workspace), ".pnpm-store")];
  const store = stores.find((place) => canLink(workspace, place)) ?? home;
  // An installer that is yet to run may set PNPM_HOME, which moves the store, even on a machine that has a pnpm.
  const isInstalled = (env.PATH ?? "").split(delimiter).some((folder) => existsSync(join(folder, "pnpm")));
  return { store, cache, isUsual: isInstalled && Boolean(env.PNPM_HOME) && store === home };
}
