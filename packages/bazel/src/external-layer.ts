import { existsSync, readdirSync, readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { digest, type FoundFile, type KeyParts, type Layer, type SaveFacts, type Unit } from "@cache-presets/core";
import type { ExternalOptions } from "./inputs.ts";
import { verdictOf } from "./use.ts";

/** Smaller repositories unpack from the repository cache about as fast as they would restore. */
const MIN_BYTES = 10 * 1024 * 1024;

/** `NAME/…` and `@NAME.marker`, Bazel's record of what NAME was fetched from, belong together. */
function repositoryOf(path: string): string {
  const [top = ""] = path.split("/");
  return /^@(.*)\.marker$/.exec(top)?.[1] ?? top;
}

/** Bazel takes a repository with a good marker as whole, and would not fetch the one that its link leads to. */
function linksToAnother(file: FoundFile, external: readonly string[]): boolean {
  if (file.type !== "link") return false;
  const target = resolve(dirname(file.path), readlinkSync(file.path));
  return external.some((folder) => {
    const inside = relative(folder, target);
    return !isAbsolute(inside) && !["..", repositoryOf(file.relative)].includes(inside.split(sep)[0] ?? "");
  });
}

function selectRepositories(facts: SaveFacts, external: string): Unit[] {
  const repositories = new Map<string, FoundFile[]>();
  for (const file of facts.files) {
    const name = repositoryOf(file.relative);
    if (!repositories.get(name)?.push(file)) repositories.set(name, [file]);
  }
  return [...repositories].map(([name, files]): Unit => {
    const unit = { name, paths: files.filter((file) => !file.relative.includes("/")).map(({ path }) => path) };
    const dropped = (reason: string): Unit => ({ ...unit, verdict: "dropped", reason });
    const marker = files.find((file) => file.relative === `@${name}.marker`);
    const spellings = [external, realpathSync(external)];
    if (files.reduce((sum, { size }) => sum + size, 0) < MIN_BYTES) return dropped("under 10 MiB");
    if (!marker) return dropped("its fetch did not finish");
    if (files.some((file) => linksToAnother(file, spellings))) return dropped("it links into another repository");
    return { ...unit, verdict: verdictOf(marker, facts) };
  });
}

/** Unpacked external repositories. Repository rules run programs and write absolute paths, so this is a build layer. */
export function externalLayer(
  options: ExternalOptions,
  places: { outputBase: string; moduleRoot: string },
  key: { required: KeyParts; preferred: KeyParts },
): Layer {
  const path = join(places.outputBase, "external");
  return {
    name: "external",
    kind: "build",
    roots: [{ name: "external", path, skip: (file) => options.leftOut.includes(repositoryOf(file)) }],
    required: { ...key.required, paths: digest([places.outputBase, places.moduleRoot]) },
    preferred: key.preferred,
    sharedKey: options.name || undefined,
    occupied: () => existsSync(path) && readdirSync(path).length > 0,
    select: (facts) => selectRepositories(facts, path),
  };
}
