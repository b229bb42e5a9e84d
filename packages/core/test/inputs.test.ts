import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findFiles, html, input, matchGlobs, readInputs, readText } from "../src/index.ts";
import { plain } from "../src/system/text.ts";
import { random, scratch, write } from "./fixtures/disk.ts";

const parse = (kind, text) => readInputs({ it: kind({ description: "" }) }, () => text).it;

test.for([
  ["flag", " True\r\n", true],
  ["flag", "\ufeffOFF", false],
  ["size", "2GB", 2e9],
  ["size", "2 GiB", 2 ** 31],
  ["size", "1.5m", 1.5e6],
  ["duration", "90", 90_000],
  ["duration", "10 Min", 600_000],
  ["duration", "30d", 30 * 86_400_000],
  ["lines", "a b \r\n\r\n # note\n\tc", ["a b", "c"]],
  ["words", "A B\r\n\tC", ["A", "B", "C"]],
])("a %s typed as %j", ([kind, text, value]) => {
  expect(parse(input[kind], text)).toEqual(value);
});

test.for([
  ["flag", "maybe"],
  ["size", "-1GB"],
  ["size", "0"],
  ["size", "2,5 GB"],
  ["duration", "soon"],
])("a %s typed as %j is refused with what it takes", ([kind, text]) => {
  expect(() => parse(input[kind], text)).toThrow(`Input "it" cannot be "${text}". It takes `);
});

test.for(["a/##vso[task.setvariable variable=x]y", "##teamcity[buildProblem]", "###[error]"])(
  "%s is text in a log",
  (text) => {
    expect(plain(text)).not.toMatch(/##\w*\[/);
  },
);

test("no text can forge a workflow command, Markdown or HTML", () => {
  const next = random("text");
  const pieces = [
    "::",
    ":",
    "##[",
    "#",
    "[",
    "\n",
    "\r",
    " ",
    "\t",
    "\u0085",
    "\u00a0",
    "\x1b[2J",
    "<b>",
    "`",
    "|",
    "*",
    "error",
    "&lt;",
  ];
  for (let round = 0; round < 3000; round++) {
    const text = Array.from({ length: 1 + next(6) }, () => pieces[next(pieces.length)]).join("");
    expect(plain(text)).not.toMatch(/^\s*::|##\[|\p{Cc}/u);
    expect(html(text).replace(/&#\d+;/g, "")).not.toMatch(/[<>&`|*[\]#\n]/);
  }
});

test("text files read the same with a byte-order mark, and with CRLF", () => {
  const folder = scratch();
  write(folder, { a: "\ufeffé\r\nb\r\n" });
  expect(["a", "a/missing"].map((name) => readText(join(folder, name)))).toEqual(["é\nb\n", undefined]);
});

test("files are found in a workspace whose own name looks like a glob", async () => {
  const workspace = join(scratch(), "my [work]*");
  write(workspace, { "a/go.sum": "", "b/go.sum": "", "cache/CACHEDIR.TAG": "", "cache/go.sum": "" });
  expect(await matchGlobs(["**/go.sum", "!b", "! cache/**"], workspace)).toEqual([join(workspace, "a/go.sum")]);
  expect(await findFiles(workspace, (name) => name === "go.sum", process.env)).toHaveLength(2);
});

test("in a container job, whose checkout is another user's, git still says what is ignored", async () => {
  const workspace = scratch();
  write(workspace, { ".gitignore": "ignored", ignored: "", source: "" });
  execFileSync("git", ["init", "--quiet"], { cwd: workspace });
  const env = { PATH: process.env.PATH, CI: "true", GIT_TEST_ASSUME_DIFFERENT_OWNER: "1" };
  expect(await findFiles(workspace, (name) => name !== ".gitignore", env)).toEqual([join(workspace, "source")]);
});
