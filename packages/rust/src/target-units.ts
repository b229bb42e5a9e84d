import { matchGlobs, type SaveFacts, type Unit } from "@cache-presets/core";
import { ClaimMaker } from "./evidence/claims.ts";
import { comparedFinder } from "./evidence/comparison.ts";
import { isInAny, isJudgedByTime, type Scene } from "./evidence/scene.ts";
import { incrementalUnits } from "./incremental.ts";
import { type Context, isIncremental } from "./inputs.ts";
import { recordedSecrets } from "./secrets.ts";
import type { Target } from "./target.ts";
import { documentationUnit, leftovers } from "./target-files.ts";
import { type Found, surveyTarget } from "./target-scene.ts";
import { UNPACKED_FACT } from "./unpacked.ts";

/** Says why no later job may have a unit, whatever it read. */
function objections(context: Context, secrets: ReadonlyMap<string, string>): (unit: Found) => string | undefined {
  return ({ build, planned, files }) => {
    if (planned.verdict === "dropped") return planned.reason;
    const secret = files.find(({ path }) => secrets.has(path));
    if (secret) return `it holds the value of ${secrets.get(secret.path)}`;
    if (!build.finished) return "its build did not finish";
    if (!isJudgedByTime(build)) return undefined;
    if (context.inputs["cache-workspace-crates"] === "false") return '"cache-workspace-crates" is false';
    if (build.packageDirectory === undefined) return "its package cannot be found";
    // As `strip target/release/app` does, through the hard link.
    const changed = files.find((file) => file.type === "file" && !file.restored && file.mtimeMs > build.finishedMs);
    return changed && `a later step changed "${changed.relative}"`;
  };
}

/** Says so when units have to be built again after any change at all. */
function explainSafeRule({ log }: Context, scene: Scene, { reads }: ClaimMaker): void {
  const built = scene.fresh.filter(({ startedMs }) => startedMs >= scene.restoredAtMs);
  const reader = built.find((build) => build.origin === "local" && scene.reachOf(build));
  if (!reader) return;
  const began = built.reduce((time, { startedMs }) => Math.min(time, startedMs), reader.startedMs);
  const cause = reads.isBlindTo(reader)
    ? "Access times do not show what was read here"
    : reads.shareReadBefore(began) > 0.5 && "A step read most of the checkout before the build";
  if (cause)
    log.info(
      `${cause}. So any change in it builds again the units whose scripts or macros can read files, such as ${reader.name}.`,
    );
}

/** What is worth keeping in the output directories, and what its reuse rests on. */
export async function selectUnits(context: Context, target: Target, facts: SaveFacts): Promise<Unit[]> {
  const { units, scene } = surveyTarget(context, target, facts);
  const maker = new ClaimMaker(scene, target.commit, target.facts);
  const secrets = recordedSecrets(facts.files);
  const objectionTo = objections(context, secrets);
  const comparedOf = facts.supplied && comparedFinder(facts, maker, scene.builds);
  const found = new Map(facts.files.map((file) => [file.path, file]));
  const fresh = new Set(scene.fresh);

  function judge(unit: Found): Unit {
    const { build, planned, paths, files } = unit;
    const verdict = planned.verdict === "needed" ? "used" : planned.verdict;
    const kept = { name: planned.name, verdict, volatile: planned.local, buildMs: build.finishedMs - build.startedMs };
    const dropped = (reason: string): Unit => ({ ...kept, paths, verdict: "dropped", reason });
    const objection = objectionTo(unit);
    if (objection) return dropped(objection);
    const stored = facts.claimOf(build.directory);
    if (stored && !fresh.has(build)) {
      const isIntact = (path: string): boolean => {
        if (build.kind === "doc" || isInAny(path, [...paths, ...scene.downloads])) return found.has(path);
        const file = scene.loose.get(path)?.file;
        return file !== undefined && (file.restored || file.mtimeMs < facts.restoredAtMs);
      };
      const lost = stored.paths.find((path) => !isIntact(path));
      return lost ? dropped(`the job changed "${lost}"`) : { ...kept, paths: stored.paths, claim: stored };
    }
    const { claim, objection: doubt, kept: written } = maker.of(build);
    if (doubt) return dropped(doubt);
    const unpacked = build.run ? target.unpacked().filter((directory) => directory === build.packageDirectory) : [];
    const absent = Object.fromEntries(unpacked.map((directory) => [UNPACKED_FACT + directory, "absent"]));
    return {
      ...kept,
      paths: [...new Set([...paths, ...written, ...unpacked])],
      claim: { ...claim, facts: { ...claim.facts, ...absent } },
      compared: comparedOf?.(build, [...files, ...written.flatMap((path) => scene.loose.get(path)?.file ?? [])]),
    };
  }

  const judged = units.map((unit) => ({ build: unit.build, unit: judge(unit) }));
  if (!facts.supplied) {
    maker.tellCargo(facts);
    explainSafeRule(context, scene, maker);
  }
  const wanted = context.inputs["cache-directories"];
  const asked = wanted.length > 0 ? await matchGlobs(wanted, context.workspace, { followLinks: false }) : [];
  const holdsSecret = ({ files }: Found): boolean => files.some(({ path }) => secrets.has(path));
  return [
    ...(isIncremental(context) ? incrementalUnits(facts.files, units, target.facts, holdsSecret) : []),
    ...judged.flatMap(({ build, unit }) => (build.kind === "doc" ? [] : [unit])),
    ...documentationUnit(
      judged.filter(({ build }) => build.kind === "doc"),
      facts,
      target.outputs,
    ),
    {
      name: "cache-directories",
      paths: asked.filter((path) => scene.loose.has(path)),
      verdict: "needed",
      compared: [],
    },
    leftovers(facts.files, scene.builds, target.outputs),
  ];
}
