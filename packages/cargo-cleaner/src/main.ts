#!/usr/bin/env node
import { Command, InvalidArgumentError } from "commander";
import { parseBytes } from "./bytes.ts";
import { type Flags, runCommand } from "./command.ts";
import { CleanerError, errorCode } from "./errors.ts";
import { formatReport } from "./report.ts";

function parseSizeFlag(text: string): number {
  const bytes = parseBytes(text);
  if (bytes === undefined) throw new InvalidArgumentError("Give a size such as 500MB or 2 GiB.");
  return bytes;
}

const program = new Command("cargo-cleaner")
  .description("Prints what in a Cargo target directory is worth keeping, and with --apply deletes the rest.")
  .argument("[path]", "a Cargo project, a target or build directory, or a Cargo home (default: the current project)")
  .option("--apply", "delete what the plan drops")
  .option("--max-size <size>", "drop unused units until the rest fits, such as 5GB or 2 GiB", parseSizeFlag)
  .option(
    "--lock-file <path>",
    "a Cargo.lock to judge by in place of the project's; repeat it for each project that builds here",
    (path: string, earlier: string[] = []): string[] => [...earlier, path],
  )
  .option("--all-crates", "in a Cargo home, keep the downloads that no lock file names")
  .option("--json", "print the plan as JSON, with every unit's paths")
  .option("-v, --verbose", "list every unit")
  .showHelpAfterError('"cargo-cleaner --help" lists the options.');

// `cargo cleaner` runs this program with "cleaner" as its first argument.
const args = process.argv.slice(process.env.CARGO !== undefined && process.argv[2] === "cleaner" ? 3 : 2);
const flags = program.parse(args, { from: "user" }).opts<Flags & { json?: boolean; verbose?: boolean }>();

process.stdout.on("error", (error: Error): void => {
  // A reader such as `head` may stop early.
  if (errorCode(error) !== "EPIPE") throw error;
});

try {
  const report = runCommand(program.args[0], flags);
  process.stdout.write(
    flags.json ? `${JSON.stringify(report, null, 2)}\n` : formatReport(report, flags.verbose ?? false),
  );
} catch (error) {
  // The system's own errors name the cause and the path. Any other is a bug, and its stack helps.
  if (!(error instanceof CleanerError || (error instanceof Error && "syscall" in error))) throw error;
  process.stderr.write(`error: ${error.message}\n`);
  process.exitCode = 1;
}
