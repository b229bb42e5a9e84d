const ESCAPES: Readonly<Record<string, string>> = { "%0D": "\r", "%0A": "\n", "%25": "%" };

/** Reads one step's output as the runner does: obeys workflow commands, and hides secrets in the rest. */
export class StepLog {
  text = "";
  readonly warnings: string[] = [];
  readonly errors: string[] = [];
  readonly outputs: Record<string, string> = {};
  readonly state: Record<string, string> = {};
  readonly #masks: Set<string>;
  readonly #debug: boolean;
  #resumeWith: string | undefined;

  /** `masks` is the job's, and grows. */
  constructor(masks: Set<string>, debug: boolean) {
    this.#masks = masks;
    this.#debug = debug;
  }

  read(line: string): void {
    // The runner still obeys the older form, and finds it anywhere in a line.
    const match = /^\s*::([^\s:]+)(?: (.*?))?::(.*)$/s.exec(line) ?? /##\[([^\s\]]+)(?: (.*?))?\](.*)$/s.exec(line);
    const [, command = "", properties = "", data = ""] = match ?? [];
    const value = data.replace(/%0D|%0A|%25/g, (escaped) => ESCAPES[escaped] ?? escaped);
    const name = /(?:^|,)name=([^,]*)/.exec(properties)?.[1] ?? "";
    if (command === this.#resumeWith) this.#resumeWith = undefined;
    else if (this.#resumeWith !== undefined || !this.obey(command.toLowerCase(), value, name)) this.#show(line);
  }

  /** Whether the command is one. */
  obey(command: string, value: string, name = ""): boolean {
    if (command === "warning") this.warnings.push(this.#show(value, command));
    else if (command === "error") this.errors.push(this.#show(value, command));
    else if (command === "set-output") this.outputs[name] = value;
    else if (command === "save-state") this.state[name] = value;
    else if (command === "stop-commands") this.#resumeWith = value;
    else if (command === "add-mask") this.#mask(value);
    else if (["notice", "group", "endgroup"].includes(command)) this.#show(value, command);
    else if (command === "debug" && this.#debug) this.#show(value, command);
    else return ["debug", "echo", "add-matcher", "remove-matcher"].includes(command);
    return true;
  }

  #mask(secret: string): void {
    for (const part of [secret, ...secret.split(/[\r\n]+/)]) if (part.trim()) this.#masks.add(part.trim());
  }

  #show(text: string, tag?: string): string {
    const shown = [...this.#masks].reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
    this.text += `${tag ? `##[${tag}]` : ""}${shown}\n`;
    return shown;
  }
}

/** Reads `NAME=value` lines and `NAME<<END` blocks, as in `GITHUB_OUTPUT`. `undefined` if there is anything else. */
export function parseAssignments(text: string, windows: boolean): Record<string, string> | undefined {
  const values: Record<string, string> = {};
  const lines = text.split(windows ? /\r?\n/ : "\n");
  for (let line = lines.shift(); line !== undefined; line = lines.shift()) {
    if (line === "") continue;
    const [, name, sign, rest = ""] = /^(.+?)(=|<<)(.*)$/s.exec(line) ?? [];
    if (!name || (sign === "<<" && !lines.includes(rest))) return undefined;
    values[name] =
      sign === "="
        ? rest
        : lines
            .splice(0, lines.indexOf(rest) + 1)
            .slice(0, -1)
            .join("\n");
  }
  return values;
}
