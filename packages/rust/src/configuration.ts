import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { readToml } from "@cache-presets/cargo-cleaner";
import { upwards } from "./paths.ts";
import { isTable, strings, type Table, tableAt, without } from "./toml-values.ts";

/** One of Cargo's configuration files. It may hold tokens. */
export interface ConfigFile {
  /** Where its relative paths start. */
  readonly base: string;
  readonly values: Table;
}

function readWithIncludes(path: string, including: readonly string[] = []): ConfigFile[] {
  const values = including.includes(path) ? undefined : readToml(path);
  if (!values) return [];
  const names = [values.include].flat().flatMap((entry) => strings(isTable(entry) ? entry.path : entry));
  const included = names
    .reverse()
    .flatMap((name) => readWithIncludes(resolve(dirname(path), name), [...including, path]));
  return [{ base: dirname(dirname(path)), values }, ...included];
}

/** The files that cargo reads when it runs in `directory`, the strongest first. */
export function readConfiguration(directory: string, cargoHome: string): ConfigFile[] {
  const folders = new Set([...upwards(directory).map((above) => join(above, ".cargo")), cargoHome]);
  return [...folders].flatMap((folder) => {
    const path = [join(folder, "config"), join(folder, "config.toml")].find((name) => existsSync(name));
    return path ? readWithIncludes(path) : [];
  });
}

/** A setting that names a program or a directory. A bare name is left for PATH to find. */
export function pathSetting(files: readonly ConfigFile[], table: string, key: string): string | undefined {
  for (const { base, values } of files) {
    const [value] = strings(tableAt(values, ...table.split("."))[key]);
    if (value) return table !== "install" && !/[\\/]/.test(value) ? value : resolve(base, value);
  }
  return undefined;
}

/** The settings that change what is compiled. Where files go, how they are fetched and what is shown do not. */
export function compileSettings(files: readonly ConfigFile[]): Table[] {
  const nonEmpty = (table: Table): boolean => Object.keys(table).length > 0;
  const filled = (entries: [string, Table][]): Table => Object.fromEntries(entries.filter(([, t]) => nonEmpty(t)));
  return files
    .map(({ values }) => {
      const targets = Object.keys(tableAt(values, "target"));
      return filled([
        ["build", without(tableAt(values, "build"), "jobs", "target-dir", "build-dir", "dep-info-basedir")],
        ["target", filled(targets.map((name) => [name, without(tableAt(values, "target", name), "runner")]))],
        ...["env", "host", "profile", "unstable"].map((name): [string, Table] => [name, tableAt(values, name)]),
      ]);
    })
    .filter(nonEmpty);
}
