function withoutComments(text: string): string {
  return text.replace(/\/\/.*/g, "");
}

/** The value of a one-line directive of a go.mod or go.work, such as `module` or `toolchain`. Empty if there is none. */
export function directive(text: string, name: string): string {
  return new RegExp(`^[ \\t]*${name}[ \\t]+"?([^\\s"]+)`, "m").exec(withoutComments(text))?.[1] ?? "";
}

/** Spells a module's path or version as the module cache does, which must work where letter case does not count. */
function escapeCapitals(text: string): string {
  return text.replace(/[A-Z]/g, (letter) => `!${letter.toLowerCase()}`);
}

/**
 * What a go.sum, go.mod or go.work names, spelled as in the module cache: `path@version` for a module's code, and
 * `path@version/go.mod` for its go.mod alone.
 */
export function namedModules(text: string): string[] {
  const pairs = withoutComments(text).matchAll(/(?<!\S)"?([^\s"]+)"?[ \t]+"?(v\d+\.\d+\.\d+[^\s"]*)/g);
  return Array.from(pairs, ([, path, version]) => escapeCapitals(`${path}@${version}`));
}
