import { InputError, input, storeInputs } from "@cache-presets/core";
import { type Command, InvalidArgumentError } from "commander";
import type { Ending } from "../job/child.ts";
import type { Limits } from "../stores/pruning.ts";
import { addInputFlags, readFlags } from "../terminal/flags.ts";
import { warn } from "../terminal/text.ts";
import { type Filters, list, prune } from "./stores.ts";

const { matrix: _matrix, ...storeFlags } = storeInputs;

function parseAge(text: string): number {
  // As seconds, a bare 30 would empty the store.
  const age = /[a-z]\s*$/i.test(text) ? input.duration({ description: "" }).parse(text.trim()) : undefined;
  if (age === undefined) throw new InvalidArgumentError("It takes a number and a unit, such as 12h, 30d or 8w.");
  return age;
}

function parseSize(text: string): number {
  const { parse, accepts, doubt } = input.size({ description: "" });
  const size = text.trim() && parse(text.trim());
  if (!size) throw new InvalidArgumentError(`It takes ${accepts}.`);
  const warning = doubt?.(text.trim());
  if (warning) warn(`--max-size: ${warning}`);
  return size;
}

export function addStoreVerbs(program: Command, end: (ending: Ending) => void): void {
  const verb = (name: string, description: string, repository: string): Command =>
    program
      .command(name)
      .description(description)
      .usage("[flags]")
      .showHelpAfterError(`See: cache-presets ${name} --help`)
      .option("--preset <name...>", "Only the snapshots of this preset.")
      .option("--job <name...>", "Only those of this job or shared key.")
      .option("--ref <name...>", "Only those of this branch, or refs/tags/NAME, or refs/pull/NUMBER/merge.")
      .option("--repository <name>", `Only those of this repository. (default: ${repository})`);
  const removal = (name: string, description: string): Command => {
    const command = verb(name, description, "the checkout's");
    const all = command.createOption("--all-repositories", "Those of every repository in the store.");
    return command.addOption(all.conflicts("repository")).option("--dry-run", "Only list what would be removed.");
  };

  const ls = verb("ls", "List a store's snapshots, and what each preset, job and ref takes.", "all").option(
    "--json",
    "Print JSON.",
  );
  addInputFlags(ls, storeFlags).action(async () => {
    if (!(await list(readFlags(ls), ls.opts<Filters>(), ls.opts().json === true))) end(1);
  });

  const pruning = removal("prune", "Remove this repository's old snapshots, and the packs that only they need.")
    .usage("[--older-than AGE] [--max-size SIZE] [flags]")
    .option("--older-than <age>", "Remove snapshots saved longer ago than this, such as 30d.", parseAge)
    .option(
      "--max-size <size>",
      "Remove superseded snapshots, and then the oldest, until the rest fit in this, such as 20GB.",
      parseSize,
    );
  addInputFlags(pruning, storeFlags).action(async () => {
    const options = pruning.opts<Filters & Limits>();
    if (options.olderThan === undefined && options.maxSize === undefined)
      throw new InputError('Say what to remove: give --older-than, --max-size or both. "clear" removes all.');
    if (!(await prune(readFlags(pruning), options, options))) end(1);
  });

  const clear = removal("clear", "Remove all of this repository's snapshots and verdicts.");
  addInputFlags(clear, storeFlags).action(async () => {
    if (!(await prune(readFlags(clear), clear.opts<Filters>(), { olderThan: Number.NEGATIVE_INFINITY }))) end(1);
  });
}
