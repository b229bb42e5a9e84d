// Answers `wrapper.rs`, in the helper.
import { rmSync, writeFileSync } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { readScriptOutput } from "@cache-presets/cargo-cleaner";
import { type Helper, type HelperService, isWithin, messageOf, unlessUnreadable } from "@cache-presets/core";
import { stepVariables } from "../environment.ts";
import { realPath } from "../paths.ts";
import { Secrets } from "../secrets.ts";
import { type Call, type Invocation, readCall } from "./arguments.ts";
import { type Crate, Crates, cratesBelow, filesOf } from "./crates.ts";
import { type Keyed, keyOf, readsOf, stateOf } from "./key.ts";
import { Macros, refuseMacros } from "./macros.ts";
import type { Report, Settings } from "./messages.ts";
import { outputsOf } from "./outputs.ts";
import { hashCompiler } from "./programs.ts";
import { guessHash, Records } from "./records.ts";
import { hashesFile, learnHashes } from "./restored-hashes.ts";
import { wrappersFor } from "./users-wrapper.ts";

/** A compilation that is under way. */
interface Running {
  readonly call: Call;
  readonly crate: Crate;
  /** Or why it cannot be recorded. */
  readonly keyed: Keyed | string;
  readonly startedMs: number;
  readonly cause: string | undefined;
  /** Settles `crate.secret`. */
  judge(secret: string | undefined): void;
}

const UNFINISHED = "it did not finish";

function invocationOf([cwd = "", count, ...rest]: readonly string[]): Invocation {
  const variables = rest.slice(Number(count)).map((each) => /^(.[^=]*)=(.*)$/s.exec(each)?.slice(1) ?? []);
  return { cwd, words: rest.slice(0, Number(count)), env: Object.fromEntries(variables) };
}

/** The same for a unit from one commit to the next, and never for two. */
function nameOf(crate: Crate): string {
  return `${crate.package} (${crate.unit})`;
}

export class CallService implements HelperService {
  readonly #settings: Settings;
  readonly #crates: Crates;
  readonly #macros: Macros;
  readonly #records: Records;
  readonly #secrets: Secrets;
  readonly #running = new Map<string, Running>();
  readonly #recording: Promise<unknown>[] = [];
  readonly #calls: Report["calls"] = [];
  readonly #compiled = new WeakSet<Crate>();
  readonly #stepOnly = new Set<string>();
  readonly #isWarm: boolean;
  #started = 0;

  constructor(settings: Settings, { lazy, restored }: Pick<Helper, "lazy" | "restored">) {
    this.#settings = settings;
    this.#isWarm = lazy !== undefined;
    this.#crates = new Crates({ directories: settings.outputs, workspaces: settings.roots.map((root) => ({ root })) });
    this.#macros = new Macros(settings.pureMacros);
    this.#records = new Records(settings.folder, lazy);
    this.#secrets = new Secrets(settings.secrets, process.env);
    restored.then(() => learnHashes(hashesFile(dirname(settings.folder)))).catch(() => undefined);
    restored.then(() => this.#records.fetchAhead(settings.locked)).catch(() => undefined);
    // The first call would wait for this.
    setTimeout(() => unlessUnreadable(() => hashCompiler(settings.sysroot)));
  }

  async handle([route]: readonly string[], request: IncomingMessage, response: ServerResponse): Promise<void> {
    const fields = (await text(request)).split("\0");
    const answer = async (): Promise<readonly string[]> => {
      if (route === "done") return this.#done(fields);
      const invocation = invocationOf(fields);
      this.#secrets.learnFrom(invocation.env);
      if (route !== "cargo") return this.#call(invocation, () => !response.destroyed);
      for (const name of stepVariables(invocation.env)) this.#stepOnly.add(name);
      return wrappersFor(invocation, this.#settings);
    };
    // Without an answer the real program runs, and has its own word for a broken configuration.
    response.end([...(await answer().catch(() => [])), "end"].join("\0"));
  }

  async finish(): Promise<Report> {
    for (const { judge } of this.#running.values()) judge(UNFINISHED);
    await Promise.all(this.#recording);
    return { calls: this.#calls, stepOnly: [...this.#stepOnly], secrets: [...this.#secrets.values] };
  }

  async #call(invocation: Invocation, isAwaited: () => boolean): Promise<string[]> {
    const call = readCall(invocation);
    const out = call && realPath(call.outDirectory);
    if (!call || !this.#settings.outputs.some((output) => isWithin(out ?? "", output))) return [];
    const crate = this.#crates.add(call);
    this.#compiled.add(crate);
    if (!crate.isLocal) return ["run"];
    let keyed: Keyed | string;
    const isAbove = cratesBelow(crate).some((below) => this.#compiled.has(below));
    let cause = isAbove ? "a dependency changed" : "the snapshot has no build of it with these flags and dependencies";
    try {
      keyed = await keyOf(call, crate, this.#macros, this.#secrets, this.#settings.manifests);
      const record = await this.#records.replay(keyed, isAwaited);
      if (typeof record === "object") {
        const { startedMs, buildMs, messages } = record;
        crate.secret = Promise.resolve(undefined);
        this.#compiled.delete(crate);
        this.#calls.push({ name: crate.package, depInfo: crate.depInfo, span: [startedMs, startedMs + buildMs] });
        return ["hit", messages];
      }
      cause = record ?? cause;
    } catch (error) {
      keyed = messageOf(error);
    }
    const id = `${this.#started++}`;
    const running = { call, crate, keyed, startedMs: Date.now(), cause: this.#isWarm ? cause : undefined };
    crate.secret = new Promise((judge) => this.#running.set(id, { ...running, judge }));
    if (typeof keyed === "string" || !keyed.runsLinker) return ["compile", id];
    // In a file, since a wrapper may take a call with `--print` for a question.
    writeFileSync(`${this.#linkFile(id)}.args`, `--print=link-args=${this.#linkFile(id)}`);
    return ["compile", id, `@${this.#linkFile(id)}.args`];
  }

  #linkFile(id: string): string {
    return join(dirname(this.#settings.folder), `link-${id}`);
  }

  async #done([id = "", code, messages = ""]: readonly string[]): Promise<string[]> {
    const running = this.#running.get(id);
    if (!running) return [];
    this.#running.delete(id);
    const { package: name, depInfo } = running.crate;
    const ms = Date.now() - running.startedMs;
    await new Promise<void>((release) => {
      const recording = code === "0" ? this.#record(id, running, messages, release) : Promise.resolve(undefined);
      const noted = recording.catch(messageOf).then((reason) => {
        this.#calls.push({ name, depInfo, ms, cause: reason ? `not kept: ${reason}` : running.cause });
        running.judge(UNFINISHED);
        release();
        // Windows refuses while one of them runs. The save leaves them out.
        unlessUnreadable(() => rmSync(join(this.#settings.folder, "new", id), { recursive: true, force: true }));
      });
      this.#recording.push(noted);
    });
    return [];
  }

  /**
   * Gives the reason if the call is not recorded.
   * @param release lets the build go on, once all is noted that a later step could change
   */
  async #record(id: string, running: Running, messages: string, release: () => void): Promise<string | undefined> {
    const { call, crate, keyed, startedMs, judge } = running;
    const buildMs = Date.now() - startedMs;
    const written = outputsOf(call, startedMs);
    const held = this.#records.hold(id, call, written);
    const outputs = held.outputs.map(({ path }) => path);
    const reading = (async () => {
      if (typeof keyed === "string") throw new Error(keyed);
      refuseMacros(this.#macros.calledBy(crate));
      const reads = readsOf(keyed, written, this.#linkFile(id), startedMs);
      return { keyed, reads, state: await stateOf(reads, keyed.call) };
    })();
    const [inInputs] = await Promise.all([this.#secrets.inCrate(crate), reading.catch(() => undefined)]);
    release();
    const secret = inInputs ?? (await this.#secrets.inFiles(outputs, held.depInfo + messages));
    judge(secret);
    const { keyed: known, reads, state } = await reading;
    if (secret) return secret;
    // What is made of a crate may hold its constants and its code.
    const local = cratesBelow(crate).filter(({ isLocal }) => isLocal);
    for (const below of local) {
      below.secret ??= this.#secrets
        .inCrate(below)
        .then((found) => found ?? this.#secrets.inFiles(filesOf(below, true)));
      const found = await below.secret;
      if (found) return `in ${below.package}, below it: ${found}`;
    }
    const [name, incremental] = [nameOf(crate), call.values("-Cincremental").length > 0];
    const files = [...reads.files, join(call.env.CARGO_MANIFEST_DIR ?? "", "Cargo.toml")].filter(
      (path) => !this.#settings.outputs.some((output) => isWithin(path, output)),
    );
    // What a script will set, such as the commit's id, cannot be guessed.
    const isScripted = readScriptOutput(crate.outDirectory).sets.some((name) => reads.variables.includes(name));
    const guess = isScripted
      ? undefined
      : { files, hash: guessHash(files, this.#settings.locked), below: local.map(nameOf) };
    await this.#records.keep(held, known, state, { name, startedMs, buildMs, incremental, reads, guess, messages });
    return undefined;
  }
}
