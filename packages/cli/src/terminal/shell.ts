export interface Restored {
  readonly failed: boolean;
  /** For the user to export before the build. */
  readonly variables: Readonly<Record<string, string>>;
  readonly outputs: Readonly<Record<string, string>>;
}

export const FORMATS = ["sh", "powershell", "json"] as const;
export type Format = (typeof FORMATS)[number];

const ASSIGN = {
  sh: (name: string, value: string): string => `export ${name}='${value.replaceAll("'", "'\\''")}'\n`,
  // PowerShell takes typographic quotes for plain ones.
  powershell: (name: string, value: string): string => `$env:${name} = '${value.replace(/['‘’‚‛]/g, "$&$&")}'\n`,
};

/** What `restore` prints, for a shell to evaluate. The output `cache-hit` becomes `CACHE_PRESETS_CACHE_HIT`. */
export function formatRestored({ variables, outputs }: Restored, format: Format): string {
  if (format === "json") return `${JSON.stringify({ variables, outputs }, null, 2)}\n`;
  const named = Object.entries(outputs).map(([name, value]) => [variableFor(name), value] as const);
  return [...Object.entries(variables), ...named].map(([name, value]) => ASSIGN[format](name, value)).join("");
}

export function variableFor(name: string): string {
  return `CACHE_PRESETS_${name.toUpperCase().replaceAll("-", "_")}`;
}
