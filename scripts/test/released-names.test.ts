import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { folderOf, ROOT } from "../actions.ts";

const read = (...path) => parse(readFileSync(join(ROOT, ...path), "utf8"));
const released = read("scripts/test/released-names.yml");
const lost = (names, now = {}) => names.split(" ").filter((name) => name !== "" && !(name in now));

test.each(Object.entries(released.actions))("the %s action has every input and output that it had", (name, before) => {
  const { inputs, outputs } = read(folderOf(name), "action.yml");

  expect([...lost(before.inputs, inputs), ...lost(before.outputs, outputs)]).toEqual([]);
});

test.each(Object.entries(released.exports))("core's entry %s exports all that it did", async (entry, names) => {
  const { exports } = read("packages/core/package.json");

  expect(lost(names, await import(join(ROOT, "packages/core", exports[entry])))).toEqual([]);
});
