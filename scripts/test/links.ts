import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Follows the links from the page that `--help` names. Gives the pages that it reached, and the links that lead nowhere. */
export function followManual(help: string) {
  const pages = new Set([/^The manual: (.+)/m.exec(help)[1]]);
  const broken = [];
  for (const page of pages) {
    for (const [link] of readFileSync(page, "utf8").matchAll(/(?<=\]\()(?!\w+:)[^)#\s]+/g)) {
      const path = join(dirname(page), link);
      if (!existsSync(path)) broken.push(`${page}: ${link}`);
      else if (path.endsWith(".md")) pages.add(path);
    }
  }
  return { pages: [...pages], broken };
}
