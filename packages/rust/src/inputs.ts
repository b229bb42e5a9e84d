import { existsSync } from "node:fs";
import { type Input, input, type PresetContext } from "@cache-presets/core";

/** One line of `workspaces`, as typed. */
export interface WorkspaceLine {
  readonly path: string;
  readonly target?: string | undefined;
}

/** One word of `cmd-format`. */
export interface Word {
  readonly text: string;
  readonly quoted: boolean;
}

function unquote(text: string): string {
  return text.trim().replace(/^(["'])(.*)\1$/, "$2");
}

function parseWorkspaces(text: string): WorkspaceLine[] | undefined {
  const lines = (input.lines({ description: "" }).parse(text) ?? []).map((line) => line.split("->").map(unquote));
  if (lines.some((parts) => parts.length > 2 || parts[0] === "")) return undefined;
  return lines.length === 0
    ? [{ path: "." }]
    : lines.map(([path = ".", target]) => ({ path, target: target || undefined }));
}

/** Splits as a shell does, except that a backslash is itself, as in a Windows path. */
function parseFormat(text: string): Word[] | undefined {
  const quotation = /"([^"]*)"|'([^']*)'/g;
  if (text.split("{0}").length !== 2 || /["']/.test(text.replace(quotation, ""))) return undefined;
  const words = text.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? [];
  return words.map((word) => ({ text: word.replace(quotation, "$1$2"), quoted: /["']/.test(word) }));
}

const workspaces: Input<WorkspaceLine[]> = {
  ...input.lines({
    description:
      "Cargo workspaces, one a line, as `path` or `path -> target`. The target is relative to its workspace. Without one, cargo is asked where it builds. A path with no `Cargo.toml` stands for the workspaces below it.",
    default: ".",
  }),
  accepts: 'one workspace a line, as "path" or "path -> target"',
  parse: parseWorkspaces,
};

const format: Input<Word[]> = {
  ...input.text({
    description: "A wrapper around the action's own calls of cargo and rustc, such as `nix develop -c {0}`.",
    default: "{0}",
  }),
  accepts: 'a command with one {0} and no unclosed quote, such as "nix develop -c {0}"',
  parse: parseFormat,
};

export const rustInputs = {
  workspaces,
  "cache-workspace-crates": input.choice(["auto", "true", "false"], {
    description:
      "Whether the workspace's own crates are reused while all that they read is unchanged. `auto` is `true`, except that tags and releases compile them again. `false` caches only dependencies.",
    default: "auto",
  }),
  "pure-macros": input.words({
    description:
      "Packages of procedural macros that you vouch for: they read no file and no variable unless they tell rustc, and write nothing. Crates that use them are then reused.",
  }),
  "not-secret": input.words({
    description:
      "Variables, and uncommitted files or folders, that you vouch hold no secret. Crates that compile them in are then saved.",
  }),
  incremental: input.flag({
    description:
      "Compile the workspace's crates incrementally, and keep rustc's state for that. It speeds up edits to a large crate, except on tags and releases. The state is not encrypted, so you vouch that no script or macro encodes a secret.",
  }),
  "cache-targets": input.flag({ description: "Whether target directories are cached.", default: "true" }),
  "cache-bin": input.flag({ description: "Whether what `cargo install` built is cached.", default: "true" }),
  "cache-all-crates": input.flag({ description: "Also keep downloads that no lock file names, such as a tool's." }),
  "add-job-id-key": input.flag({
    description: "`false` leaves the workflow, job and matrix entry out of the key, so that jobs share a cache.",
    default: "true",
  }),
  "add-rust-environment-hash-key": input.flag({
    description:
      "`false` leaves variables, Cargo configuration, manifests and lock files out of the key. The compiler and the system stay in it.",
    default: "true",
  }),
  "env-vars": input.words({
    description:
      "Name prefixes of more environment variables whose values must match, beside those that cargo, rustc and C compilers read.",
  }),
  "cmd-format": format,
  "cache-provider": input.text({
    description:
      "For workflows written for rust-cache. Anything but `github` gets a warning and is ignored: see `store`.",
    default: "github",
  }),
};

export type Context = PresetContext<typeof rustInputs>;

export function isRelease({ job }: Context): boolean {
  return job.ref.type === "tag" || job.event === "release";
}

export function isIncremental(context: Context): boolean {
  return context.inputs.incremental && !isRelease(context);
}

export function reusesOwnCrates(context: Context): boolean {
  const wanted = context.inputs["cache-workspace-crates"];
  return wanted === "true" || (wanted === "auto" && !isRelease(context));
}

/** Gives the common inputs the meanings that they have in rust-cache. */
export function commonInputs(
  inputs: Context["inputs"],
  step: Context["step"],
  resolve: Context["resolve"],
): Partial<Context["inputs"]> {
  // Spaces split a line, unless it is one folder's name. Only the save can tell, so the restore takes what either has.
  const directories = inputs["cache-directories"].flatMap((line) => {
    const words = line.split(/\s+/);
    return step === "save" ? (existsSync(resolve(line)) ? [line] : words) : [...new Set([line, ...words])];
  });
  return {
    "cache-directories": directories,
    ...(inputs["shared-key"] && { key: "" }),
    ...(!inputs["add-rust-environment-hash-key"] && { "env-vars": [] }),
  };
}
