import * as v from "valibot";
import { type DiskEntry, textOf } from "./disk.ts";

export type UnitKind = "compile" | "build-script" | "run" | "doc";

/** What cargo noted about one build of one of a package's targets. */
export interface Fingerprint {
  readonly kind: UnitKind;
  /** `lib`, `test-bin`, `example` and so on. */
  readonly flavour: string;
  /** The target's name. */
  readonly target: string;
  /** What its dependents know it by. Absent after a failed build. */
  readonly hash: string | undefined;
  /** Absent after a failed build, and in a format that is not known here. */
  readonly details: Details | undefined;
}

export interface Details {
  /** A hash of the compiler's version. */
  readonly rustc: string;
  /** Equal for two builds of one target with the same compiler, features, profile and flags. */
  readonly settings: string;
  /** Hashes of other fingerprints. */
  readonly dependencies: readonly string[];
  /** What the unit's code calls each of them. */
  readonly dependencyNames: readonly string[];
  /** A run's `rerun-if-changed` paths. */
  readonly watched: readonly string[];
  readonly wholePackage: boolean;
}

const hashSchema = v.pipe(v.string(), v.digits());

const detailsSchema = v.looseObject({
  rustc: hashSchema,
  deps: v.array(v.tuple([v.unknown(), v.string(), v.unknown(), hashSchema])),
  local: v.array(
    v.object({
      Precalculated: v.optional(v.string()),
      RerunIfChanged: v.optional(v.object({ paths: v.array(v.string()) })),
    }),
  ),
});

const fileName = /^((?:test-|doc-|run-)?(?:lib|bin|integration-test|example|bench|build-script))-(.+?)(?:\.json)?$/;

/** Reads the fingerprints among these files: one as a rule, several where cargo leaves the hash out of its outputs. */
export function readFingerprints(files: readonly DiskEntry[]): Fingerprint[] {
  const fingerprints = new Map<string, Fingerprint>();
  for (const file of files) {
    const [, flavour, target] = fileName.exec(file.name) ?? [];
    const path = file.path.replace(/\.json$/, "");
    if (flavour === undefined || target === undefined || file.isDirectory || fingerprints.has(path)) continue;
    const kind = kindOf(flavour);
    const hash = kind === "doc" ? undefined : parseHash(textOf(path) ?? "");
    fingerprints.set(path, { kind, flavour, target, hash, details: parseDetails(textOf(`${path}.json`) ?? "") });
  }
  return [...fingerprints.values()];
}

/**
 * Whether this file's access time tells of use. Cargo reads these whenever it considers the unit, and nothing here
 * ever does. A build script's run has none, and is used when a unit that depends on it is.
 */
export function isWitness(name: string): boolean {
  return name.startsWith("dep-") || (name.startsWith("doc-") && !name.endsWith(".json"));
}

function kindOf(flavour: string): UnitKind {
  if (flavour.startsWith("doc-")) return "doc";
  if (flavour.startsWith("run-")) return "run";
  return flavour === "build-script" ? "build-script" : "compile";
}

/** The file has the hash as little-endian hex; dependents have it in decimal. */
function parseHash(text: string): string | undefined {
  return /^[0-9a-f]{16}$/.test(text) ? Buffer.from(text, "hex").readBigUInt64LE().toString() : undefined;
}

function parseDetails(text: string): Details | undefined {
  // The numbers have 64 bits, which JSON.parse would round.
  const quoted = text.replace(/"(?:[^"\\]|\\.)*"|\d+/g, (token) => (token.startsWith('"') ? token : `"${token}"`));
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), detailsSchema), quoted);
  if (!parsed.success) return undefined;
  const { deps, local, ...settings } = parsed.output;
  return {
    rustc: settings.rustc,
    settings: JSON.stringify(settings),
    dependencies: deps.map(([, , , hash]) => hash),
    dependencyNames: deps.map(([, name]) => name),
    watched: local.flatMap((check) => check.RerunIfChanged?.paths ?? []),
    wholePackage: local.some((check) => check.Precalculated !== undefined),
  };
}
