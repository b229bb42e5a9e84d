import { mkdtempSync, rmSync } from "node:fs";
import { isAbsolute, join, resolve } from "node:path";
import { type Claim, type Environment, isWithin, messageOf, type SaveFacts, type Unit } from "@cache-presets/core";
import { type GoEntry, testedPackage } from "../entries.ts";
import { words } from "../go-env.ts";
import type { Context } from "../inputs.ts";
import type { Project } from "../project.ts";
import { assemblyReads } from "./assembly-reads.ts";
import { cgoEvidence, type Evidence } from "./cgo-reads.ts";
import { factOf, SEARCH_FACT, WORKSPACE_FACT } from "./facts.ts";
import { type CToolchain, environmentFor, listPackage, modulesFor, patternOf, readCToolchain } from "./go-tool.ts";
import { librariesOf } from "./libraries.ts";
import type { Native, Packages } from "./packages.ts";
import { findRecipe } from "./recipe.ts";
import { findHints, type Hints } from "./step-variables.ts";

type Ruling = Pick<Partial<Unit>, "name" | "claim" | "verdict" | "reason">;
/** Evidence, or the reason why there is none. */
type Answer = Evidence | string;

const NOTHING: Evidence = { reads: [], facts: [] };
const BUILT_EARLIER = "it was in the build cache before the restore";
const dropped = (reason: string): Ruling => ({ verdict: "dropped", reason });

function nameOf({ kind, output, size }: GoEntry): string {
  return kind === "test result" ? `the test result of ${testedPackage(output, size)}` : `a cached ${kind}`;
}

/** Gives a claim to each entry that depends on more than Go hashes. One for which there is no evidence is dropped. */
export class Claims {
  private readonly packages: Packages;
  private readonly project: Project;
  private readonly context: Context;
  private readonly facts: SaveFacts;
  private readonly rulings = new Map<GoEntry, Ruling>();
  private readonly toolchains = new Map<string, Promise<CToolchain | undefined>>();
  private readonly answers = new Map<string, Promise<Answer>>();
  private hints: Hints | undefined;

  constructor(packages: Packages, project: Project, context: Context, facts: SaveFacts) {
    this.packages = packages;
    this.project = project;
    this.context = context;
    this.facts = facts;
  }

  async rule(entries: readonly GoEntry[]): Promise<ReadonlyMap<GoEntry, Ruling>> {
    const { packages, rulings } = this;
    for (const entry of packages.unreadable) rulings.set(entry, dropped("its format is unknown"));
    for (const native of packages.native) {
      const ruling = this.restored(native.entry) ?? (await this.forPackage(native));
      rulings.set(native.entry, { name: patternOf(native), ...ruling });
      for (const entry of native.generated) rulings.set(entry, this.restored(entry) ?? this.following(entry, [native]));
    }
    for (const entry of entries.filter((one) => !rulings.has(one))) {
      const ruling = this.restored(entry) ?? (await this.forOther(entry));
      if (ruling) rulings.set(entry, { name: nameOf(entry), ...ruling });
    }
    return rulings;
  }

  private isNew(entry: GoEntry): boolean {
    return Number(entry.time / 1000n) / 1000 >= this.facts.restoredAtMs;
  }

  private restored(entry: GoEntry): Ruling | undefined {
    const claim = this.isNew(entry) ? undefined : this.facts.claimOf(entry.path);
    // A runner that keeps its disk may have had its own entry of that name, which a restore leaves in place.
    return claim?.paths.includes(entry.output) ? { claim } : undefined;
  }

  private claim(entry: GoEntry, rest: Omit<Claim, "startedMs" | "finishedMs">): Ruling {
    return { claim: { startedMs: this.facts.restoredAtMs, finishedMs: Number(entry.time / 1_000_000n), ...rest } };
  }

  /** For an entry that stands and falls with these packages. */
  private following(entry: GoEntry, natives: readonly Native[], reads: readonly string[] = []): Ruling {
    if (!this.isNew(entry)) return dropped(BUILT_EARLIER);
    if (natives.some((one) => !this.rulings.get(one.entry)?.claim)) return dropped("its cgo package is not kept");
    return this.claim(entry, { reads: [...reads], needs: natives.map((one) => one.entry.path), awaitsInstalls: true });
  }

  private async forPackage(native: Native): Promise<Ruling> {
    const { entry } = native;
    if (native.usesCgo && !this.isNew(entry)) return dropped(BUILT_EARLIER);
    const evidence = await (native.usesCgo ? this.ofCgo(native) : this.ofAssembly(native)).catch(messageOf);
    if (typeof evidence === "string") {
      this.context.log.info(`${patternOf(native)} is not cached, as ${evidence}.`);
      return dropped(evidence);
    }
    if (evidence.reads.length > 0 && !this.isNew(entry)) return dropped(BUILT_EARLIER);
    const facts: Record<string, string> = {};
    for (const name of evidence.facts) facts[name] = await factOf(name, this.context);
    return this.claim(entry, { reads: [...evidence.reads], facts, awaitsInstalls: true });
  }

  /** Go links a test or a cached executable again only if a package's bytes change, and a library's are not in those. */
  private async forOther(entry: GoEntry): Promise<Ruling | undefined> {
    if (this.packages.isTranslation(entry)) return dropped("its cgo package is not kept");
    if (entry.kind !== "test result" && entry.kind !== "executable") return undefined;
    if (this.packages.unreadable.length > 0) return dropped("it may link a package whose format is unknown");
    const linked = this.packages.linkedInto(entry);
    if (linked.length === 0) return undefined;
    if (linked.some((one) => !one.linksAlone))
      return dropped("it takes C symbols from libraries that no package names");
    const evidence = this.isNew(entry) ? await this.ofJointLink(linked) : NOTHING;
    return typeof evidence === "string" ? dropped(evidence) : this.following(entry, linked, evidence.reads);
  }

  /** Lends a scratch folder. The forms of a package for tests and coverage ask the same, and share one answer. */
  private askOnce(question: unknown, ask: (scratch: string) => Promise<Answer>): Promise<Answer> {
    const inScratch = async (): Promise<Answer> => {
      const scratch = mkdtempSync(join(this.context.scratch, "cgo-"));
      const answer = await ask(scratch).catch(messageOf);
      rmSync(scratch, { recursive: true, force: true });
      return typeof answer === "string" ? answer : this.unvouched(answer, scratch);
    };
    const key = JSON.stringify(question);
    const answer = this.answers.get(key) ?? inScratch();
    this.answers.set(key, answer);
    return answer;
  }

  /** Leaves out what a checksum or the key vouches for, which may not be there yet at a restore. */
  private unvouched(evidence: Evidence, ...more: string[]): Answer {
    const vouched = [...more, this.project.moduleCache, this.project.goRoot].filter(Boolean);
    const reads = [...new Set(evidence.reads)].filter((path) => !vouched.some((root) => isWithin(resolve(path), root)));
    if (reads.some((path) => path.includes("\uFFFD"))) return "it reads a file whose name is not UTF-8";
    return { reads, facts: evidence.facts };
  }

  private toolchainFor(native: Native, variables: Environment = {}): Promise<CToolchain | undefined> {
    const target = JSON.stringify([native.target, variables]);
    const env = { ...environmentFor(native, this.context.env), ...variables };
    const toolchain = this.toolchains.get(target) ?? readCToolchain({ cwd: this.context.workspace, env });
    this.toolchains.set(target, toolchain);
    return toolchain;
  }

  private modulesFor(native: Native): string[] {
    const programs = this.packages.used("main").flatMap(({ files }) => files.filter((file) => file.includes("@")));
    return modulesFor(native, this.project, programs);
  }

  /** With `-trimpath`, Go's hash does not say which directory a package came from. */
  private whereabouts(directory: string, isReplaced: boolean): Evidence {
    if (isWithin(directory, this.project.moduleCache)) return NOTHING;
    const choosing = this.project.moduleFiles.filter((file) => !file.endsWith(".sum"));
    return { reads: isReplaced ? choosing : [], facts: [WORKSPACE_FACT] };
  }

  private async ofCgo(native: Native): Promise<Answer> {
    const env = environmentFor(native, this.context.env);
    const hints = (): Hints => (this.hints ??= findHints(this.packages.usedEntries, this.context));
    const recipe = await findRecipe(native, this.modulesFor(native), env, this.packages, hints);
    const tools = recipe && (await this.toolchainFor(native, recipe.variables));
    if (!recipe || !tools)
      return "its C flags cannot be told. If only the build step sets CGO_CFLAGS and its like, set them for the job";
    const evidence = await this.askOnce(
      [recipe.listing, recipe.place.cwd, recipe.variables, native.target, native.linkerFlags, native.linksAlone],
      (scratch) => cgoEvidence(native, recipe, tools, scratch, this.facts.restoredAtMs),
    );
    if (typeof evidence === "string") return evidence;
    const { Dir, Module } = recipe.listing;
    const where = recipe.trimmed ? this.whereabouts(Dir, Module.Replace !== undefined) : NOTHING;
    return { reads: [...evidence.reads, ...where.reads], facts: [SEARCH_FACT, ...evidence.facts, ...where.facts] };
  }

  private async ofAssembly(native: Native): Promise<Answer> {
    const { location = "", sources } = native;
    const within = (directory: string, where: Evidence): Answer => {
      if (isWithin(directory, this.project.moduleCache)) return NOTHING;
      const reads = assemblyReads(directory, sources, this.project.goRoot);
      if (!reads) return "its assembly includes a file that cannot be found";
      return reads.length > 0 ? this.unvouched({ reads: [...reads, ...where.reads], facts: where.facts }) : NOTHING;
    };
    // Go cannot see into a `.syso` file, but it does hash it.
    if (sources.length > 0 && !sources.some((name) => name.endsWith(".s"))) return NOTHING;
    if (isAbsolute(location)) return within(resolve(location), NOTHING);
    const env = environmentFor(native, this.context.env);
    for (const cwd of sources.length > 0 ? this.modulesFor(native) : []) {
      const listing = await listPackage([patternOf(native)], { cwd, env });
      if (listing) return within(listing.Dir, this.whereabouts(listing.Dir, listing.Module.Replace !== undefined));
    }
    return "its directory cannot be found";
  }

  /** In the last link, one package's `-L` also applies to another's `-l`. */
  private ofJointLink(linked: readonly Native[]): Promise<Answer> {
    const flags = [...new Set(linked.map((one) => one.linkerFlags.join("\0")))].flatMap((text) => text.split("\0"));
    const [first] = linked;
    const isJoint = linked.length > 1 && flags.some((flag) => flag.startsWith("-L"));
    if (!first || !isJoint) return Promise.resolve(NOTHING);
    const ask = async (scratch: string): Promise<Answer> => {
      const tools = await this.toolchainFor(first);
      const place = { cwd: this.context.workspace, env: environmentFor(first, this.context.env) };
      const command = tools && [...words(tools.CC), ...words(tools.GOGCCFLAGS)];
      const link = command && (await librariesOf(command, flags.filter(Boolean), place, scratch));
      return link ? { reads: link.reads, facts: [] } : "the linker cannot say which libraries it takes";
    };
    return this.askOnce([first.target, flags], ask);
  }
}
