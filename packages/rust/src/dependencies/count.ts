// Counts compilations: those that the helper saw, and the others by cargo's own records, whose times a snapshot keeps.
import type { Build } from "@cache-presets/cargo-cleaner";
import { type Count, type CountFacts, isWithin } from "@cache-presets/core";
import type { Report } from "../calls/messages.ts";
import { reusesOwnCrates } from "../inputs.ts";
import { isDownloaded, type Target } from "./units.ts";

export function countCrates(target: Target, { calls, stepOnly }: Report, facts: CountFacts): Count {
  const isNew = ({ startedMs }: Build): boolean => startedMs >= facts.restoredAtMs;
  const used = new Set(target.builds().filter(isNew));
  for (const { dependencies } of used) for (const { build } of dependencies) used.add(build);
  const own = calls.filter(({ depInfo }) => target.outputs.some((output) => isWithin(depInfo, output)));
  const [replayed, seen] = [own.flatMap(({ span }) => (span ? [span] : [])), new Set(own.map((call) => call.depInfo))];
  const fresh = [...used].filter((build) => facts.restored && !isNew(build) && build.startedMs > 0);
  const reused = replayed.length + fresh.filter(({ depInfo }) => depInfo).length;

  function causeOf(build: Build): string | undefined {
    if (isDownloaded(target.context, target.workspaces, build))
      return facts.restored && build.dependencies.some((one) => isNew(one.build)) ? "a dependency changed" : undefined;
    if (reusesOwnCrates(target.context)) return "its call did not come through the cargo that was put on PATH";
    return 'your own crates compile in this job, as "cache-workspace-crates" has it';
  }
  const built: Count["built"][number][] = own.filter(({ span }) => !span);
  for (const build of [...used].filter((one) => isNew(one) && one.depInfo && !seen.has(one.depInfo)))
    built.push({ name: build.package, cause: causeOf(build), ms: Math.max(0, build.finishedMs - build.startedMs) });
  const cause = `only the build step sets ${stepOnly.join(", ")}, so the key lacks it. Set it before the cache`;
  const isByStep = (known = ""): boolean =>
    facts.restored && reused === 0 && stepOnly.length > 0 && !/^(not kept|its |your own)/.test(known);
  const spans = [...replayed, ...fresh.map(({ startedMs, finishedMs }) => [startedMs, finishedMs] as const)];
  return { noun: "crate", reused, spans, built: built.map((one) => (isByStep(one.cause) ? { ...one, cause } : one)) };
}
