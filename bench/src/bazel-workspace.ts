import { execFileSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Random } from "./random.ts";

const APPS = 10;
const LIBRARIES = 10;
const FILES = 4;
const COMMITS = 13;

/** An output depends on all of its inputs' bytes. Each byte is one of 6 values, so it compresses to about a third. */
const RULES = `def _step(ctx):
    out = ctx.actions.declare_file(ctx.label.name + ".out")
    ctx.actions.run_shell(
        inputs = ctx.files.srcs,
        outputs = [out],
        arguments = [out.path, str(ctx.attr.size)] + [file.path for file in ctx.files.srcs],
        command = """
            out=$1 size=$2; shift 2
            key=$(cat "$@" | sha256sum | cut -c1-32)
            head -c $size /dev/zero | openssl enc -aes-128-ctr -K $key -iv $key |
                tr '\\\\000-\\\\377' '[a*96][b*64][c*32][d*32][e*16][f*16]' > $out
            # Stands for a compiler's work.
            gzip -3 < $out > /dev/null
        """,
    )
    return DefaultInfo(files = depset([out]))

step = rule(_step, attrs = {"srcs": attr.label_list(allow_files = True), "size": attr.int()})
`;

const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

/** Objects, libraries and programs take a third of the bytes each. */
function buildFile(bytes: number): string {
  const step = (name: string, srcs: string[], share: number): string =>
    `step(name = "${name}", srcs = ${JSON.stringify(srcs)}, size = ${Math.round(bytes / APPS / 3 / share)})`;
  const libraries = range(LIBRARIES).flatMap((library) => {
    const objects = range(FILES).map((file) => `lib${library}_${file}`);
    return [
      ...objects.map((name) => step(name, [`${name}.txt`], LIBRARIES * FILES)),
      step(`lib${library}`, objects, LIBRARIES),
    ];
  });
  const app = step(
    "app",
    range(LIBRARIES).map((library) => `lib${library}`),
    1,
  );
  return `${['load("//:rules.bzl", "step")', ...libraries, app].join("\n")}\n`;
}

/** Writes a repository whose outputs total `bytes`. Each commit after the first edits one to three sources of one program. */
export function writeBazelWorkspace(folder: string, bytes: number): void {
  if (existsSync(folder) && readdirSync(folder).length > 0)
    throw new Error(`${folder} is not empty. Name a new folder.`);
  const write = (name: string, text: string): void => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  };
  const identity = [
    "-c",
    "user.name=Benchmark",
    "-c",
    "user.email=benchmark@example.com",
    "-c",
    "commit.gpgsign=false",
  ];
  const git = (...args: string[]): unknown => execFileSync("git", [...identity, ...args], { cwd: folder });
  const source = (app: number, library: number, file: number): string => `app${app}/lib${library}_${file}.txt`;

  for (const name of ["WORKSPACE", "MODULE.bazel", "BUILD"]) write(name, "");
  write(".gitignore", "/bazel-*\n");
  write("rules.bzl", RULES);
  for (const app of range(APPS)) {
    write(`app${app}/BUILD`, buildFile(bytes));
    const sources = range(LIBRARIES).flatMap((library) => range(FILES).map((file) => source(app, library, file)));
    for (const name of sources) write(name, `${name}\n`);
  }
  git("init", "--quiet", "--initial-branch=main");
  git("add", "--all");
  git("commit", "--quiet", "--message", "Start");
  const random = new Random(1);
  for (let commit = 1; commit < COMMITS; commit++) {
    const app = random.below(APPS);
    for (let edits = 1 + random.below(3); edits > 0; edits--)
      appendFileSync(join(folder, source(app, random.below(LIBRARIES), random.below(FILES))), `edit ${commit}\n`);
    git("commit", "--quiet", "--all", "--message", `Edit app${app}`);
  }
}
