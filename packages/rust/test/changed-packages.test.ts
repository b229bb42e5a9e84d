import { relative, resolve } from "node:path";
import type { SourceChange } from "@cache-presets/core";
import { expect, test } from "vitest";
import { changedPackages } from "../src/changed-packages.ts";

const at = (path: string) => resolve("/repo", path);

/** Which packages one change marks, in a workspace of `a` and `b`, with or without a package at its root. */
function marked(root: "virtual" | "package", change: SourceChange["change"], type: SourceChange["type"], path: string) {
  const packages = ["crates/a", "crates/b", ...(root === "package" ? ["."] : [])].map(at);
  const layout = { workspaces: [{ root: at("."), packages }], caches: [at("out/target"), at(".cargo-home")] };
  const readers = [
    { packageDirectory: at("crates/a"), sources: ["crates/a/src/lib.rs", "crates/a/data.txt"].map(at) },
    {
      packageDirectory: at("crates/b"),
      sources: ["crates/b/src/lib.rs", "crates/a/src/for_b.rs", "posts/1.md"].map(at),
    },
  ];
  const files = ["Cargo.toml", "fuzz/Cargo.toml", "crates/a/template/Cargo.toml"].map(at);
  const facts = { changes: [{ path: at(path), change, type }], files, snapshotTimeMs: 0 };
  return [...changedPackages(facts, layout, readers).keys()]
    .map((each) => relative(at("."), each).slice(-1) || "root")
    .sort();
}

test.each([
  ["virtual", "edited", "file", "crates/a/src/lib.rs", []],
  ["virtual", "edited", "file", "crates/a/src/unnamed.rs", ["a"]],
  ["virtual", "edited", "file", "crates/a/src/for_b.rs", ["a"]],
  ["virtual", "edited", "file", "crates/a/data.txt", ["a"]],
  ["virtual", "edited", "link", "crates/a/src/lib.rs", ["a"]],
  ["virtual", "edited", "file", "crates/a/README.MD", []],
  ["virtual", "edited", "link", "crates/a/README.md", ["a"]],
  ["virtual", "added", "file", "crates/a/docs/new.md", ["a"]],
  ["virtual", "removed", "file", "crates/b/src/old.rs", ["b"]],
  ["virtual", "edited", "directory", "crates/a/pages", ["a"]],
  ["virtual", "edited", "file", "crates/a/template/src/main.rs", ["a"]],
  ["virtual", "added", "file", "migrations/2.sql", ["a", "b"]],
  ["virtual", "edited", "file", ".sqlx/query.json", ["a", "b"]],
  ["virtual", "added", "file", "docs/new.md", []],
  ["virtual", "added", "file", "posts/2.md", ["b"]],
  ["virtual", "edited", "directory", "web", []],
  ["virtual", "edited", "file", "Cargo.toml", []],
  ["virtual", "edited", "file", "Cargo.lock", []],
  ["virtual", "edited", "file", "fuzz/src/main.rs", []],
  ["package", "edited", "file", "crates/a/other.txt", ["a"]],
  ["package", "edited", "file", "build.cfg", ["root"]],
  ["package", "edited", "file", "Cargo.lock", ["root"]],
  ["package", "removed", "file", "Cargo.lock", []],
  ["package", "edited", "directory", ".", []],
  ["package", "edited", "directory", "out", []],
  ["package", "removed", "file", ".cargo-home/.global-cache", []],
  ["package", "added", "file", ".github/workflows/ci.yml", []],
  ["package", "added", "directory", ".github", []],
] as const)("in a %s root, an %s %s %s marks %j", (root, change, type, path, expected) => {
  expect(marked(root, change, type, path)).toEqual(expected);
});
