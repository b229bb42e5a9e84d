import { realpathSync, statSync } from "node:fs";
import { type Input, InputError, type InputSpecs, repositoryAt, withdrawSigningKey } from "@cache-presets/core";
import { type Command, Option } from "commander";
import { variableFor } from "./shell.ts";

/** What a host needs to know of the command line. */
export interface Flags {
  /** By input name, from flags and from variables. */
  readonly inputs: Readonly<Record<string, string>>;
  /** Those of them that flags gave. */
  readonly typed: Readonly<Record<string, string>>;
  readonly workspace: string;
  readonly verbose: boolean;
}

/** Host inputs that tell `readJob` what a runner would. */
const JOB_FLAGS: Readonly<Record<string, string>> = {
  repository: "The project's name, such as owner/name. Each has a cache of its own. If nothing tells, its folder.",
  ref: "The branch being built, or refs/tags/NAME, or refs/pull/NUMBER/merge. The job then saves for it, whatever is checked out. (env: CACHE_PRESETS_REF)",
  "base-ref": "The branch that a pull request is to be merged into.",
  "default-branch": "The branch whose snapshots every ref may read.",
  job: "This job's name. Each job has build outputs of its own.",
};

/** What a team sets once. Not every flag: `restore` prints outputs under such names, as `CACHE_PRESETS_KEY`. */
const SET_ONCE = [
  ...["store", "store-username", "timeout", "trusted-keys", "prefix-key", "save-if", "cache-on-failure", "max-size"],
  ...["repository", "default-branch"],
];

const PLACEHOLDERS = { flag: "[true|false]", lines: "<line...>", text: "<value>" };

class InputOption extends Option {
  /** Commander would take an input named `no-…` for the opposite of another. */
  override negate = false;
}

function inputOption(name: string, spec: Input<unknown>): Option {
  const hasDefault = spec.default !== "" && !spec.default.startsWith("${{");
  const description = hasDefault ? `${spec.description} (default: ${spec.default.trim()})` : spec.description;
  const option = new InputOption(`--${name} ${PLACEHOLDERS[spec.shape]}`, description);
  // Every user of the machine can read a command line.
  return spec.secret || SET_ONCE.includes(name) ? option.env(variableFor(name)) : option;
}

/** Adds a flag for each input whose name is still free, and the flags that every command has. */
export function addInputFlags(command: Command, specs: InputSpecs): Command {
  command.option(
    "--workspace <folder>",
    "The checkout. Paths in other flags start here. (default: the current folder)",
  );
  command.option("--verbose", "Log every key part, every candidate and each dropped unit.");
  for (const [name, spec] of Object.entries(specs)) {
    // `save` is the command's way to save at once.
    if (name !== "save-now" && !command.options.some((option) => option.name() === name))
      command.addOption(inputOption(name, spec));
  }
  return command;
}

export function addJobFlags(command: Command): Command {
  command.optionsGroup("Found out from git and the CI system unless given:");
  for (const [name, text] of Object.entries(JOB_FLAGS)) {
    const option = new InputOption(`--${name} <name>`, text);
    command.addOption(SET_ONCE.includes(name) ? option.env(variableFor(name)) : option);
  }
  return command;
}

export function reportOption(): Option {
  return new InputOption("--report-file <path>", "Where the save writes what the cache did for this job, as JSON.");
}

function findWorkspace(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return realpathSync.native(path);
  throw new InputError(`There is no folder "${path}". Give --workspace the path of the checkout.`);
}

export function readFlags(command: Command): Flags {
  const inputs: Record<string, string> = {};
  const fromVariables: string[] = [];
  for (const option of command.options.filter((option) => option instanceof InputOption)) {
    const value: unknown = command.getOptionValue(option.attributeName());
    if (value !== undefined) inputs[option.name()] = [value].flat().join("\n");
    if (command.getOptionValueSource(option.attributeName()) === "env") fromVariables.push(option.name());
  }
  // These are kept for the save, and an address may hold a password.
  if (inputs.repository) inputs.repository = repositoryAt(inputs.repository) ?? inputs.repository;
  withdrawSigningKey();
  const { workspace, verbose } = command.opts<{ workspace?: string; verbose?: true }>();
  const typed = Object.fromEntries(Object.entries(inputs).filter(([name]) => !fromVariables.includes(name)));
  return { inputs, typed, workspace: findWorkspace(workspace || "."), verbose: verbose === true };
}
