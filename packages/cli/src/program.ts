import { type Action, InputError, type JobStatus, type Preset, plain, shownAddress } from "@cache-presets/core";
import { Command, InvalidArgumentError, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import { explainPreset, explainVerdict } from "./commands/explain.ts";
import { parseStatus, restore, save } from "./commands/halves.ts";
import { run } from "./commands/run.ts";
import { addStoreVerbs } from "./commands/store-verbs.ts";
import { HELP, helpEnding } from "./help.ts";
import type { Ending } from "./job/child.ts";
import { isPresetFile, loadPresetFile } from "./preset-file.ts";
import { PRESETS } from "./presets.ts";
import { addInputFlags, addJobFlags, readFlags, reportOption } from "./terminal/flags.ts";
import { FORMATS, type Format, formatRestored } from "./terminal/shell.ts";
import { print } from "./terminal/text.ts";

interface PresetVerb {
  readonly name: string;
  readonly description: string;
  /** What follows the flags. */
  readonly operands?: string;
  options?(action: Action): Option[];
  act(action: Action, command: Command): Promise<void>;
}

/** Adds a command that takes a preset. That preset is loaded, and its flags are made, only once it is named. */
function addPresetVerb(program: Command, files: readonly string[], verb: PresetVerb): void {
  const names = Object.keys(PRESETS);
  const operands = verb.operands ?? "";
  const parent = program
    .command(verb.name)
    .description(verb.description)
    .usage(`PRESET [flags]${operands}`)
    .commandsGroup("Presets:")
    .helpCommand(false)
    .addHelpText(
      "after",
      `\nA PRESET may also be a file, such as ./preset.mjs.\nEach input of a preset is a flag. See: cache-presets ${verb.name} PRESET --help`,
    )
    .allowUnknownOption()
    .allowExcessArguments()
    .action(() => {
      const [word = "-"] = parent.args;
      const cause = word.startsWith("-")
        ? `Name a preset right after "${verb.name}".`
        : `"${shownAddress(word)}" is no preset that "${verb.name}" takes.`;
      throw new InputError(`${cause} The presets are: ${names.join(", ")}, or a file such as ./preset.mjs.`);
    })
    .hook("preSubcommand", async (_, command) => {
      const action = await (PRESETS[command.name()]?.load() ?? loadPresetFile(command.name()));
      for (const option of verb.options?.(action) ?? []) command.addOption(option);
      addJobFlags(addInputFlags(command, action.inputs)).action(() => verb.act(action, command));
    });
  for (const name of [...names, ...files]) {
    // `command()` would take what follows a space in a file's name for arguments.
    const command = parent.createCommand(name).copyInheritedSettings(parent);
    parent.addCommand(command);
    command
      .summary(PRESETS[name]?.summary ?? "")
      .description(verb.description)
      .usage(`[flags]${operands}`)
      .allowExcessArguments(operands !== "")
      .showHelpAfterError(`See: cache-presets ${verb.name} ${name} --help`);
  }
}

function statusOption(action: Action): Option {
  const option = new Option("--status <status>", "How the build ended: success, failure, cancelled, or its exit code.");
  option.argParser((text): JobStatus => {
    const status = parseStatus(text);
    if (!status) throw new InvalidArgumentError("It takes success, failure, cancelled, or an exit code.");
    return status;
  });
  // Files of a failed build do no harm, but a pass that nobody earned would.
  return "definition" in action || action.name === "auto" ? option.default("success") : option.makeOptionMandatory();
}

/** `result` has no layers to report on. */
const reportOptions = ({ name }: Action): Option[] => (name === "result" ? [] : [reportOption()]);

const json = (): Option => new Option("--json", "Print JSON.");

function addPresetVerbs(
  program: Command,
  files: readonly string[],
  userCommand: readonly string[],
  end: (ending: Ending) => void,
): void {
  addPresetVerb(program, files, {
    name: "run",
    description: "Restore, run a command, and save. Ends as the command did.",
    operands: " -- COMMAND [ARGUMENT...]",
    options: reportOptions,
    async act(action, command) {
      if (command.args.length > 0 || !userCommand[0]) {
        const cause = command.args[0] ? `"${shownAddress(command.args[0])}" is no flag` : "No command was given";
        throw new InputError(`${cause}. Put it after "--": cache-presets run ${command.name()} [flags] -- COMMAND`);
      }
      end(await run(action, readFlags(command), userCommand));
    },
  });
  addPresetVerb(program, files, {
    name: "restore",
    description: "Restore, and print the variables to export before the build.",
    options: (action) => [
      ...reportOptions(action),
      new Option("--format <format>", "How to print the variables and outputs.")
        .choices(FORMATS)
        .default(process.platform === "win32" && !process.env.MSYSTEM ? "powershell" : "sh"),
    ],
    async act(action, command) {
      const restored = await restore(action, readFlags(command));
      if (restored.failed) end(1);
      else await print(formatRestored(restored, command.opts<{ format: Format }>().format));
    },
  });
  addPresetVerb(program, files, {
    name: "save",
    description: "Save after a restore and a build. The restore's flags still hold, but for secret ones.",
    options: (action) => [statusOption(action), ...reportOptions(action)],
    async act(action, command) {
      if (!(await save(action, readFlags(command), command.opts<{ status: JobStatus }>().status))) end(1);
    },
  });
  addPresetVerb(program, files, {
    name: "explain",
    description:
      "Print the key parts, the cascade and what would be restored. Changes nothing. For result, add -- COMMAND as for run.",
    options: () => [json()],
    act(action, command) {
      const [flags, asJson] = [readFlags(command), command.opts().json === true];
      if (command.name() === "result") return explainVerdict(flags, userCommand, asJson);
      if (command.name() === "auto") throw new InputError("Name one preset, as in: cache-presets explain rust");
      return explainPreset(action as Preset, flags, asJson);
    },
  });
}

/** Commander quotes a word that it does not know. After a slip in a flag's name, that holds the flag's secret value. */
function withoutValues(message: string): string {
  const quoted = /(?<=unknown (?:option|command) ').*(?='(?:\n|$))/s;
  return message.replace(quoted, (word) => /^-+[\w-]*/.exec(word)?.[0] ?? shownAddress(word));
}

/** As in `run --store dir:x rust`, where the flag would take the preset for a second value. */
function hasLatePreset(args: readonly string[]): boolean {
  const flags = args.slice(0, args.indexOf("--"));
  const isLate = (word: string, at: number): boolean => word in PRESETS && !flags[at - 1]?.startsWith("-");
  return !flags.some((word) => word.startsWith("--presets")) && flags.some(isLate);
}

/** Does what the command line says. */
export async function runProgram(given: readonly string[]): Promise<Ending> {
  const namesNoPreset =
    given[0] === "run" && given[1]?.startsWith("-") && given.includes("--") && !hasLatePreset(given);
  const args = namesNoPreset ? ["run", "auto", ...given.slice(1)] : given;
  const dashes = args.includes("--") ? args.indexOf("--") : args.length;
  const userCommand = args.slice(dashes + 1);
  let ending: Ending = 0;
  const end = (how: Ending): void => {
    ending = how;
  };

  const program = new Command("cache-presets")
    .description("Caches builds on any machine or CI system, as the cache-presets actions do on GitHub.")
    .usage("COMMAND [flags]")
    .version(manifest.version)
    .enablePositionalOptions()
    .configureHelp(HELP)
    .configureOutput({ outputError: (text, write) => write(withoutValues(text).split("\n").map(plain).join("\n")) })
    .showHelpAfterError("See: cache-presets --help")
    .addHelpText("after", helpEnding)
    .hook("preSubcommand", (_, verb) => {
      const takesCommand = verb.name() === "run" || (verb.name() === "explain" && args[1] === "result");
      if (userCommand.length === 0 || takesCommand) return;
      throw new InputError(
        `Only "run" takes a command, apart from "explain result". Leave out "--" and what follows it.`,
      );
    });

  addPresetVerbs(program, args.slice(1, 2).filter(isPresetFile), userCommand, end);
  addStoreVerbs(program, end);

  await program.parseAsync(args.slice(0, dashes), { from: "user" });
  return ending;
}
