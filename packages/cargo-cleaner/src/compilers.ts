import { closeSync, openSync, readSync } from "node:fs";
import { groupBy } from "./groups.ts";
import type { BuiltUnit } from "./layout.ts";
import { latest } from "./use.ts";

interface Compiler {
  /** `rustc 1.95.0 (59807616e 2026-04-14)` */
  readonly line: string;
  readonly channel: string;
  /** Sorts by age when its numbers are compared as numbers. */
  readonly release: string;
  readonly units: readonly BuiltUnit[];
  readonly firstBuiltMs: number;
}

/**
 * The units of compilers that were upgraded: a later release of the same channel came, and nothing has used the
 * earlier one since. Stable beside nightly is no upgrade, nor is an old release that is still being tested with.
 */
export function upgradedUnits(
  units: readonly BuiltUnit[],
  lastUsedMs: (unit: BuiltUnit) => number,
  current: string | undefined,
): Map<BuiltUnit, string> {
  const groups = groupBy(units, ({ fingerprints }) => fingerprints[0]?.details?.rustc);
  groups.delete(undefined);
  const compilers = groups.size < 2 ? [] : [...groups.values()].flatMap((group) => compilerOf(group) ?? []);
  const reasons = new Map<BuiltUnit, string>();
  for (const old of compilers.filter(({ line }) => !current?.trim().startsWith(line))) {
    const usedMs = latest(old.units.map(lastUsedMs));
    const successor = compilers.find((other) => isUpgrade(old, other) && other.firstBuiltMs > usedMs);
    if (successor === undefined) continue;
    for (const unit of old.units) reasons.set(unit, `${successor.line} has replaced its compiler`);
  }
  return reasons;
}

function isUpgrade(from: Compiler, to: Compiler): boolean {
  return from.channel === to.channel && to.release.localeCompare(from.release, "en", { numeric: true }) > 0;
}

/** A fingerprint has only a hash of the version. A library's metadata begins with the version itself. */
function compilerOf(units: readonly BuiltUnit[]): Compiler | undefined {
  const metadata = units.flatMap((unit) => unit.outputs).filter((path) => path.endsWith(".rmeta"));
  for (const path of metadata) {
    const [line, version, channel = "stable", date] =
      /rustc (\d+\.\d+\.\d+)(?:-([a-z]+)[.\d]*)? \(\w+ ([\d-]+)\)/.exec(headOf(path)) ?? [];
    if (line === undefined) continue;
    const firstBuiltMs = units.reduce((first, unit) => Math.min(first, unit.builtMs), Number.POSITIVE_INFINITY);
    return { line, channel, release: `${version} ${date}`, units, firstBuiltMs };
  }
  return undefined;
}

function headOf(path: string): string {
  const file = openSync(path, "r");
  try {
    const head = Buffer.alloc(128);
    return head.toString("latin1", 0, readSync(file, head));
  } finally {
    closeSync(file);
  }
}
