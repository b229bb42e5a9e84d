import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Help, type HelpConfiguration } from "commander";

const EXAMPLES = `
Examples:
  cache-presets run -- make test    finds the presets that apply
  cache-presets run rust -- cargo build
  cache-presets run go --store dir:/mnt/cache -- go test ./...
  cache-presets run result --files 'src/**' -- make test
  cache-presets run ./my-preset.mjs -- make
  cache-presets run rust --help     lists every flag of that preset`;

/** What ends the help. The package and the executable both have the manual beside `dist/`, and the source has not. */
export function helpEnding(): string {
  const manual = fileURLToPath(new URL("../README.md", import.meta.url));
  return existsSync(manual) ? `${EXAMPLES}\n\nThe manual: ${manual}` : EXAMPLES;
}

const TERM_WIDTH = 26;

export const HELP: HelpConfiguration = {
  subcommandTerm: (command) => `${command.name()}${command.commands.length > 0 ? " PRESET" : ""}`,
  /** A long flag gets a line of its own. Otherwise it leaves no room for any description on 80 columns. */
  formatItem(term, termWidth, description, help) {
    const format = (shown: string): string =>
      Help.prototype.formatItem.call(help, shown, Math.min(termWidth, TERM_WIDTH), description, help);
    return term.length > TERM_WIDTH ? `  ${term}\n${format("")}` : format(term);
  },
};
