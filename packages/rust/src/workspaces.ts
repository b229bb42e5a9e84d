import { cpus, tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { type LockedPackage, readLockFile, readToml } from "@cache-presets/cargo-cleaner";
import { digest, isWithin, type KeyParts, outermost, sdkParts } from "@cache-presets/core";
import * as v from "valibot";
import { compileSettings, pathSetting, readConfiguration } from "./configuration.ts";
import { changesCompilation } from "./environment.ts";
import type { Context, WorkspaceLine } from "./inputs.ts";
import { realPath, shortPath } from "./paths.ts";
import type { SecretSettings } from "./secrets.ts";
import { withoutOwnVersions } from "./toml-values.ts";
import { ask, askCompiler, askNativeFeatures, type Compiler } from "./toolchain.ts";

/** What the restore step learned of one Cargo workspace. It holds no secret, and its paths have no links. */
export interface Workspace {
  /** Its path from the checkout. */
  readonly name: string;
  readonly root: string;
  /** Its target and build directories. None, if they cannot be cached. */
  readonly outputs: readonly string[];
  readonly members: readonly { readonly name: string; readonly manifest: string }[];
  /** What its lock file named before the job ran, less its own packages. */
  readonly locked: readonly LockedPackage[];
  readonly compiler: Compiler;
  /** Empty unless it is built for this very processor. */
  readonly processor: string;
  /** What its dependencies' C is compiled against. Cargo does not notice another Xcode. */
  readonly sdk: KeyParts;
  readonly digests: { readonly configuration: string; readonly manifests: string; readonly lock: string };
}

const Metadata = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    packages: v.array(v.object({ name: v.string(), manifest_path: v.string() })),
    workspace_root: v.string(),
    target_directory: v.string(),
    build_directory: v.optional(v.string()),
  }),
);
type Metadata = v.InferOutput<typeof Metadata>;

const NATIVE = /(target[-_]cpu|-march|-mcpu)=native/;

export function cargoHomeOf({ env, home, workspace }: Context): string {
  return realPath(env.CARGO_HOME ? resolve(workspace, env.CARGO_HOME) : join(home, ".cargo"));
}

export function lockFileOf({ root }: Pick<Workspace, "root">): string {
  return join(root, "Cargo.lock");
}

export function secretSettings(context: Context, workspaces: readonly Workspace[]): SecretSettings {
  const vouched = context.inputs["not-secret"];
  const toolchains = realPath(context.env.RUSTUP_HOME ?? join(context.home, ".rustup"));
  const provided = [cargoHomeOf(context), toolchains];
  const outputs = workspaces.flatMap((workspace) => workspace.outputs);
  const paths = [...vouched.map((path) => realPath(context.resolve(path))), ...provided];
  const writable = [context.workspace, context.home, context.env.RUNNER_TEMP ?? tmpdir(), tmpdir()].map(realPath);
  const everywhere = [
    ...writable,
    ...provided,
    ...outputs,
    ...workspaces.flatMap(({ compiler }) => [compiler.version, compiler.host]),
  ];
  return { workspace: realPath(context.workspace), everywhere, writable, variables: vouched, paths, outputs };
}

async function askMetadata(context: Context, directory: string): Promise<Metadata> {
  const text = await ask(context, directory, ["cargo", "metadata", "--no-deps", "--format-version=1"]);
  // A wrapper may print before and after.
  const parsed = v.safeParse(Metadata, /\{"packages":.*\}/.exec(text)?.[0]);
  if (parsed.success) return parsed.output;
  throw new Error(`"cargo metadata" printed no workspace in ${directory}. Check "cmd-format".`);
}

function findOutputs(context: Context, line: WorkspaceLine, directory: string, metadata: Metadata): string[] {
  const asked = [metadata.target_directory, metadata.build_directory ?? metadata.target_directory].map(realPath);
  const typed =
    line.target && (/^~/.test(line.target) ? context.resolve(line.target) : resolve(directory, line.target));
  // `. -> target` is often copied into workflows whose cargo is set to build elsewhere.
  const usual = realPath(join(metadata.workspace_root, "target"));
  const outputs = outermost(typed ? [realPath(typed), ...asked.filter((path) => path !== usual)] : asked);
  const precious = [directory, realPath(context.workspace), realPath(context.home), cargoHomeOf(context)];
  const wide = outputs.find((output) => precious.some((path) => isWithin(path, output)));
  if (!wide || !context.inputs["cache-targets"]) return outputs;
  context.log.warn(
    `The target directory of "${line.path}" is ${wide}, which holds sources or a home, so it is not cached. In "workspaces", name one that holds only build outputs, as in "${line.path} -> target".`,
  );
  return [];
}

/** A place to ask cargo in. Without a line there is no workspace, and only tools and downloads are cached. */
export interface Place {
  readonly directory: string;
  readonly line?: WorkspaceLine;
}

/** @param first must end before rustup is asked anything */
export async function probe(
  context: Context,
  { line, directory }: Place,
  first?: Promise<unknown>,
): Promise<Workspace> {
  const { env } = context;
  const configuration = readConfiguration(directory, cargoHomeOf(context));
  const rustc = env.RUSTC || env.CARGO_BUILD_RUSTC || pathSetting(configuration, "build", "rustc") || "rustc";
  await first;
  const compiling = askCompiler(context, directory, rustc);
  if (first) await compiling;
  const asking = line && askMetadata(context, directory);
  const [compiler, metadata, sdk] = await Promise.all([compiling, asking, sdkParts(env, directory)]);

  const root = realPath(metadata?.workspace_root ?? directory);
  const members = (metadata?.packages ?? []).map(({ name, manifest_path }) => ({ name, manifest: manifest_path }));
  const folders = new Set([root, ...members.map(({ manifest }) => dirname(manifest))]);
  const manifests = Array.from(folders, (path) => [path, readToml(join(path, "Cargo.toml")) ?? {}] as const);
  const settings = compileSettings(configuration);
  const flags = [
    settings,
    manifests.map(([, { profile }]) => profile),
    Object.entries(env).filter(([name]) => changesCompilation(name)),
  ];
  const features = NATIVE.test(JSON.stringify(flags)) && (await askNativeFeatures(context, directory, rustc));
  const locked = (readLockFile(lockFileOf({ root })) ?? []).filter(({ source }) => source);
  return {
    name: shortPath(realPath(context.workspace), root),
    root,
    outputs: line && metadata ? findOutputs(context, line, directory, metadata) : [],
    members,
    locked: locked.map(({ name, version, source }) => ({ name, version, source, dependencies: [] })),
    compiler,
    sdk,
    processor: features ? `${cpus()[0]?.model.trim() ?? "unknown"} (${digest(features).slice(0, 8)})` : "",
    digests: {
      configuration: digest(settings),
      manifests: digest(
        Object.fromEntries(manifests.map(([path, m]) => [shortPath(root, path), withoutOwnVersions(m)])),
      ),
      lock: digest(locked.map(({ name, version, source }) => `${name} ${version} ${source}`).sort()),
    },
  };
}
