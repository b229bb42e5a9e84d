import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../actions.ts";

const page = readFileSync(join(ROOT, "docs/writing-a-preset.md"), "utf8");

export const [, MANUALS_PRESET] = /```js\n(\/\/ tool\.mjs.*?)```/s.exec(page);
