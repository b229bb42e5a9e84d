import { lstatSync, mkdirSync, rmSync, type Stats } from "node:fs";
import { join } from "node:path";
import { type KeyParts, type Layer, linkOrCopy } from "@cache-presets/core";
import { pathSetting, readConfiguration } from "./configuration.ts";
import type { Context } from "./inputs.ts";
import { type Install, readInstalls, recordInstalls } from "./installs.ts";
import { ownerOf } from "./key-parts.ts";
import { hasPassword } from "./secrets.ts";
import { cargoHomeOf } from "./workspaces.ts";

function binaryIn(root: string, name: string): Stats | undefined {
  return lstatSync(join(root, "bin", name), { throwIfNoEntry: false });
}

function isWhole(root: string, install: Install): boolean {
  return install.binaries.every((name) => binaryIn(root, name)?.isFile());
}

function copyInstalls(installs: readonly Install[], from: string, to: string): void {
  for (const name of new Set(installs.flatMap((install) => install.binaries))) {
    mkdirSync(join(to, "bin"), { recursive: true });
    linkOrCopy(join(from, "bin", name), join(to, "bin", name));
  }
  recordInstalls(to, installs);
}

function installRootOf(context: Context): string {
  const home = cargoHomeOf(context);
  if (context.env.CARGO_INSTALL_ROOT) return context.resolve(context.env.CARGO_INSTALL_ROOT);
  return pathSetting(readConfiguration(context.workspace, home), "install", "root") ?? home;
}

/**
 * What `cargo install` built in this job. The layer is an install root of our own, so nothing else in the real one
 * (rustup's proxies, the image's tools) can be saved, and a package comes back whole or not at all.
 */
export async function binLayer(context: Context, required: KeyParts): Promise<Layer> {
  const staged = join(context.scratch, "installed");
  const { root, before } = await context.remember("installs", () => {
    const root = installRootOf(context);
    return { root, before: readInstalls(root).flatMap((install) => (isWhole(root, install) ? install.id : [])) };
  });
  return {
    name: "bin",
    kind: "build",
    roots: [{ name: "installed", path: staged }],
    required,
    ...ownerOf(context),
    // Another job's tools would hide that this one forgot to install them.
    borrow: false,
    times: "aged",
    // Cargo builds a tool in a folder with a random name, so `verify` has nothing to go by.
    select: () => [],
    afterRestore(): void {
      const hasRoom = (install: Install): boolean => !install.binaries.some((name) => binaryIn(root, name));
      const installs = readInstalls(staged).filter((install) => isWhole(staged, install) && hasRoom(install));
      copyInstalls(installs, staged, root);
    },
    beforeSave(): void {
      // A machine that kept its disk had the snapshot's tools already, and other machines still want them.
      const restored = new Set(readInstalls(staged).map(({ id }) => id));
      const isOurs = ({ id }: Install): boolean => restored.has(id) || !before.includes(id);
      // A git source's URL is part of the record, with any password in it.
      // One from a path is this commit's program, which cargo installs again in any case.
      const isLasting = ({ id }: Install): boolean => !hasPassword(id) && !id.includes("(path+file:");
      const installs = readInstalls(root).filter((one) => isOurs(one) && isWhole(root, one) && isLasting(one));
      rmSync(staged, { recursive: true, force: true });
      copyInstalls(installs, root, staged);
    },
  };
}
