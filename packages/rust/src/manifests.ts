import { join, resolve } from "node:path";
import { readToml } from "@cache-presets/cargo-cleaner";
import { upwards } from "./paths.ts";
import { isTable, strings, type Table, tableAt, tablesIn, without } from "./toml-values.ts";

/** Parsed Cargo.toml files, by their directory. */
export type Manifests = ReadonlyMap<string, Table>;

const DEPENDENCY_TABLE = /^((build|dev)[-_])?dependencies$/;

function dependenciesOf(manifest: Table): [name: string, dependency: unknown][] {
  return [manifest, ...tablesIn(tableAt(manifest, "target"))].flatMap((scope) =>
    Object.keys(scope).flatMap((key) => (DEPENDENCY_TABLE.test(key) ? Object.entries(tableAt(scope, key)) : [])),
  );
}

/**
 * The manifests in these directories, and those of all that they reach by path. `cargo metadata` would tell too, but
 * only by resolving dependencies, which needs the network and writes Cargo.lock.
 */
export function readManifests(directories: readonly string[]): Manifests {
  const parsed = new Map<string, Table | undefined>();
  const read = (directory: string): Table | undefined => {
    if (!parsed.has(directory)) parsed.set(directory, readToml(join(directory, "Cargo.toml")));
    return parsed.get(directory);
  };
  const pathIn = (base: string, dependency: unknown): string[] =>
    strings(tableAt(dependency).path).map((path) => resolve(base, path));

  const manifests = new Map<string, Table>();
  const wanted = new Set(directories);
  for (const directory of wanted) {
    const manifest = read(directory);
    if (!manifest) continue;
    manifests.set(directory, manifest);
    const inherited = (name: string): string[] => {
      const named = strings(tableAt(manifest, "package").workspace).map((path) => resolve(directory, path));
      const root = [...named, ...upwards(directory)].find((above) => read(above)?.workspace);
      return root ? pathIn(root, tableAt(read(root), "workspace", "dependencies", name)) : [];
    };
    const overrides = [tableAt(manifest, "replace"), ...tablesIn(tableAt(manifest, "patch"))].flatMap(tablesIn);
    const reached = [
      ...overrides.flatMap((override) => pathIn(directory, override)),
      ...dependenciesOf(manifest).flatMap(([name, dependency]) =>
        tableAt(dependency).workspace === true ? inherited(name) : pathIn(directory, dependency),
      ),
    ];
    for (const path of reached) wanted.add(path);
  }
  return manifests;
}

/** A manifest less the version numbers of the workspace's own packages, which a release changes. */
export function withoutOwnVersions(value: unknown, key = ""): unknown {
  if (!isTable(value)) return value;
  const kept = key === "package" || typeof value.path === "string" ? without(value, "version") : value;
  return Object.fromEntries(Object.entries(kept).map(([name, inner]) => [name, withoutOwnVersions(inner, name)]));
}
