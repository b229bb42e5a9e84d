import { isAbsolute, join } from "node:path";
import { type Environment, readText } from "@cache-presets/core";
import { wouldBuild } from "./action-ids.ts";
import { directiveTags, excludingTags, includingTags } from "./build-tags.ts";
import { type Listing, listPackage, type Place, patternOf } from "./go-tool.ts";
import type { Native, Packages } from "./packages.ts";
import { type Hints, variableGuesses } from "./step-variables.ts";

/** How the job built a cgo package. */
export interface Recipe {
  readonly place: Place;
  /** Those of `place` that only the build step had. */
  readonly variables: Environment;
  readonly listing: Listing;
  readonly trimmed: boolean;
}

/** Beyond this many runs of go, compiling the package again is likely the cheaper. */
const MOST_TRIES = 32;

type Choices = readonly (readonly string[])[];

/** Each way to take one choice from every list. */
function product(...lists: readonly Choices[]): Choices {
  return lists.reduce((sofar, list) => sofar.flatMap((start) => list.map((choice) => [...start, ...choice])), [[]]);
}

/** The commands, less tags and package, that may have left the marks which a package has. */
function commandsFor({ importPath, sources, location, compilerFlags, covered }: Native): Choices {
  const has = (flag: string): boolean => compilerFlags.includes(flag);
  const isProgram = importPath === "main";
  const isTest = sources.some((name) => name.endsWith("_test.go"));
  const verbs = isProgram
    ? [["build"], ["run"], ["build", "-buildvcs=false"], ["build", "-buildvcs"]]
    : isTest
      ? [["test"]]
      : [["build"]];
  const trimming = location ? [isAbsolute(location) ? [] : ["-trimpath"]] : [[], ["-trimpath"]];
  const coverage = covered ? ["set", "atomic", "count"].map((mode) => [`-covermode=${mode}`]) : [[]];
  const shared = has("-shared") ? (isProgram ? ["pie", "c-shared", "c-archive"] : ["pie"]) : [];
  const modes = [...shared, ...(has("-dynlink") ? ["plugin"] : [])].map((mode) => [`-buildmode=${mode}`]);
  const debugging = ["-N", "-l"].filter(has).join(" ");
  const optimising = debugging ? [[`-gcflags=all=${debugging}`]] : [[]];
  return product(verbs, [["-race", "-msan", "-asan"].filter(has)], trimming, coverage, [[], ...modes], optimising);
}

/** The job's own tags, or those that explain why the package had other files; then each that a `#cgo` line names. */
function tagsFor({ sources }: Native, { Dir, IgnoredGoFiles, GoFiles, CgoFiles }: Listing): Choices {
  const read = (name: string): string => readText(join(Dir, name)) ?? "";
  const extra = IgnoredGoFiles.filter((name) => sources.includes(name));
  const absent = [...GoFiles, ...CgoFiles].filter((name) => !sources.includes(name));
  const wanted = [...new Set([...extra.map(read).flatMap(includingTags), ...absent.map(read).flatMap(excludingTags)])];
  const optional = new Set([...CgoFiles, ...extra].flatMap((name) => directiveTags(read(name))));
  const sets = [wanted, ...[...optional].filter((tag) => !wanted.includes(tag)).map((tag) => [...wanted, tag])];
  return sets.map((tags) => (tags.length > 0 ? [`-tags=${tags.join(",")}`] : []));
}

/** The ways to name a package to go, each with where to do so and what go says of it there. */
async function* listings(
  native: Native,
  modules: readonly string[],
  env: Environment,
): AsyncGenerator<{ cwd: string; pattern: readonly string[]; plain: Listing }> {
  const { importPath, location = "", sources } = native;
  const files = sources.filter((name) => !name.startsWith("_")).map((name) => join(location, name));
  // `go run main.go` makes a package of the files that it names.
  const byFiles = ["main", "command-line-arguments"].includes(importPath) && isAbsolute(location) ? [files] : [];
  for (const cwd of modules) {
    for (const pattern of [[patternOf(native)], ...byFiles]) {
      const plain = await listPackage(pattern, { cwd, env });
      if (plain) yield { cwd, pattern, plain };
    }
  }
}

/**
 * The build step's command and variables are out of our sight. So this guesses them, and has go prove each guess.
 * `undefined` if none holds.
 */
export async function findRecipe(
  native: Native,
  modules: readonly string[],
  env: Environment,
  packages: Packages,
  hints: () => Hints,
): Promise<Recipe | undefined> {
  let tries = 0;
  const rounds = [
    (): Environment[] => [{}],
    (plain: Listing): Environment[] => variableGuesses(native, plain, hints()),
  ];
  for (const guessesFor of rounds) {
    for await (const { cwd, pattern, plain } of listings(native, modules, env)) {
      const cover = native.covered ? [`-coverpkg=${plain.ImportPath}`] : [];
      for (const command of product(commandsFor(native), [cover], tagsFor(native, plain))) {
        for (const variables of guessesFor(plain)) {
          if (++tries > MOST_TRIES) return undefined;
          const place = { cwd, env: { ...env, ...variables } };
          if (!(await wouldBuild([...command, ...pattern], place, native, packages))) continue;
          const selecting = command.filter((flag) => /^-(race|msan|asan|tags=.*)$/.test(flag));
          const listing = selecting.length > 0 ? await listPackage([...selecting, ...pattern], place) : plain;
          return listing && { place, variables, listing, trimmed: !isAbsolute(native.location ?? "") };
        }
      }
    }
  }
  return undefined;
}
