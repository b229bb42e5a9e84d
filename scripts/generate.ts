// Rewrites what comes from the actions' declarations: each action.yml, and the tables of inputs in the docs.
// With --check it changes nothing, and fails if any of them is out of date.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { parseArgs } from "node:util";
import { actionYaml, inputsTable } from "../packages/core/src/bundle/index.ts";
import { commonInputs } from "../packages/core/src/preset/common-inputs.ts";
import type { InputSpecs } from "../packages/core/src/preset/inputs.ts";
import { ACTIONS, folderOf, loadAction, ROOT, ROOT_ACTIONS } from "./actions.ts";

const TABLE = /(<!-- inputs(?::([\w -]*?))? -->).*<!-- \/inputs -->/s;
const { values, positionals } = parseArgs({ options: { check: { type: "boolean" } }, allowPositionals: true });

function complain(message: string): void {
  console.error(message);
  process.exitCode = 1;
}

function update(file: string, rewrite: (text: string) => string): void {
  const path = join(ROOT, file);
  const before = existsSync(path) ? readFileSync(path, "utf8") : "";
  const after = rewrite(before);
  if (after === before) return;
  if (values.check) {
    complain(`${file} is out of date. Run "pnpm generate".`);
  } else {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, after);
  }
}

/** A page's first mark may name the inputs that get a row. The others are only listed, beside a link to their action. */
function updateTable(page: string, inputs: InputSpecs): void {
  update(`docs/${page}.md`, (text) => {
    const [, mark, names] = TABLE.exec(text) ?? [];
    if (!mark) complain(`docs/${page}.md has no <!-- inputs --> and <!-- /inputs --> marks.`);
    const rows = Object.entries(inputs).filter(([name]) => names?.split(" ").includes(name) ?? true);
    const others = Object.keys(inputs).filter((name) => !rows.some(([shown]) => shown === name));
    const link = `[action.yml](${posix.join("..", folderOf(page), "action.yml")})`;
    const listed = others.map((name) => `\`${name}\``).join(", ");
    const parts = [
      rows.length > 0 && inputsTable(Object.fromEntries(rows)),
      others.length > 0 && `${link} describes ${rows.length > 0 ? "the others" : "the inputs"}: ${listed}.`,
    ];
    return text.replace(TABLE, () => `${mark}\n${parts.filter(Boolean).join("\n\n")}\n<!-- /inputs -->`);
  });
}

const common: InputSpecs = commonInputs;
updateTable("inputs", common);
for (const name of positionals.length > 0 ? positionals : [...ACTIONS, ...ROOT_ACTIONS]) {
  const action = await loadAction(name);
  update(join(folderOf(name), "action.yml"), () => actionYaml(action));
  if (action.mainOnly) continue;
  const own = Object.entries(action.inputs).filter(([input, spec]) => spec.description !== common[input]?.description);
  if (own.length > 0) updateTable(name, Object.fromEntries(own));
}
