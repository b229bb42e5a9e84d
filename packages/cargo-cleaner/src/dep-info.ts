/** The files that rustc read, as it wrote them: the crate's root first. */
export function parseDepInfo(text: string): string[] {
  // Every rule lists the same files. rustc escapes their spaces and nothing else, so a backslash is a separator too.
  const rule = text.split(/\r?\n/).find((line) => !line.startsWith("#") && line.includes(": "));
  if (rule === undefined) return [];
  return rule
    .slice(rule.indexOf(": ") + 2)
    .split(/(?<!\\) /)
    .filter((path) => path !== "")
    .map((path) => withoutVerbatimPrefix(path.replaceAll("\\ ", " ")));
}

/** Windows spells a canonical path `\\?\C:\a`, which would compare unequal to `C:\a`. */
export function withoutVerbatimPrefix(path: string): string {
  return path.replace(/^\\\\\?\\UNC\\/, "\\\\").replace(/^\\\\\?\\/, "");
}
