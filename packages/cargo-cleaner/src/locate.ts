import { spawnSync } from "node:child_process";
import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import * as v from "valibot";
import { CleanerError } from "./errors.ts";
import { isCargoHome, isTargetDirectory, requireTargetDirectory } from "./recognise.ts";

/** What the command's PATH stands for. */
export type Place =
  | { readonly kind: "home"; readonly directories: readonly [string] }
  | {
      readonly kind: "target";
      readonly directories: readonly string[];
      /** The workspace that holds the directories. Absent if they lie elsewhere, where others may build too. */
      readonly workspace: string | undefined;
    };

const metadataSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ workspace_root: v.string(), target_directory: v.string(), build_directory: v.optional(v.string()) }),
);

/** Without a path, the current directory may be anywhere in a project, as for cargo. */
export function locate(path: string | undefined): Place {
  const named = resolve(path ?? ".");
  if (!existsSync(named))
    throw new CleanerError(`${named} does not exist. Name a Cargo project or its target directory.`);
  const directory = basename(named) === "Cargo.toml" ? dirname(named) : named;
  if (existsSync(join(directory, "Cargo.toml"))) return locateProject(directory);
  if (isCargoHome(directory)) return { kind: "home", directories: [directory] };
  if (path === undefined && !isTargetDirectory(directory)) return locateProject(directory);
  requireTargetDirectory(directory);
  const parent = dirname(realpathSync(directory));
  return {
    kind: "target",
    directories: [directory],
    workspace: existsSync(join(parent, "Cargo.toml")) ? parent : undefined,
  };
}

/** The first line of `rustc -vV` as a build in this directory would see it, if rustc runs. */
export function currentRustc(directory: string): string | undefined {
  const run = spawnSync(process.env.RUSTC || "rustc", ["-vV"], { cwd: directory, encoding: "utf8" });
  return run.status === 0 ? run.stdout.split("\n")[0] : undefined;
}

function locateProject(directory: string): Place {
  const metadata = askCargo(directory);
  const named = new Set([metadata.target_directory, metadata.build_directory ?? metadata.target_directory]);
  const existing = [...named].filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
  // Beside a build directory, a target directory that cargo did not create itself has no mark.
  const directories = existing.filter(isTargetDirectory);
  if (directories.length === 0) existing.forEach(requireTargetDirectory);
  const workspace = realpathSync(metadata.workspace_root);
  const isOwn = directories.every((path) => realpathSync(path).startsWith(workspace + sep));
  return { kind: "target", directories, workspace: isOwn ? workspace : undefined };
}

function askCargo(directory: string): v.InferOutput<typeof metadataSchema> {
  const run = spawnSync(process.env.CARGO || "cargo", ["metadata", "--no-deps", "--offline", "--format-version", "1"], {
    cwd: directory,
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  if (run.error !== undefined) {
    throw new CleanerError(
      "Cargo did not start, and only it knows where this project builds. Install Rust, or name the target directory.",
    );
  }
  const metadata = v.safeParse(metadataSchema, run.stdout);
  if (metadata.success) return metadata.output;
  throw new CleanerError(
    `"cargo metadata" failed in ${directory}. Name a working Cargo project or its target directory.\n${run.stderr.trim()}`,
  );
}
