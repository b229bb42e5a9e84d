// Where a job writes. It writes a branch's scope only when the CI system says that it runs for that branch, and the
// checkout is that branch's commit. Any other job writes where no branch reads. A store with scopes of its own
// needs less of this, and workflows that were written for it count on saving whatever they check out.
import { hostname } from "node:os";
import { digest } from "../system/digest.ts";
import { homeOf, isCi, resolvePath } from "../system/environment.ts";
import { sharedBits } from "../system/sharing.ts";
import { commitAt, compareCheckout, type Expected, gitIn } from "./checkout.ts";
import type { Clues } from "./clues.ts";
import type { Host } from "./host.ts";
import { addNotes, readNotes } from "./notes.ts";
import { apartFrom, describeRef, parseRef, type Ref, scopeOf } from "./refs.ts";

/** The same as `--ref`, for actions too. */
export const REF_VARIABLE = "CACHE_PRESETS_REF";

interface ScopeFacts {
  readonly flags: Clues;
  /** Absent on a system that we do not know, or on none. */
  readonly system: Clues | undefined;
  readonly git: Clues;
  readonly defaults: readonly Ref[];
  readonly storeHasScopes: boolean;
}

interface Scope {
  readonly ref: Ref;
  /** What it reads after its own scope, and before a base and the default branch. */
  readonly reads: readonly Ref[];
  readonly expected?: Expected;
  readonly unknown?: string;
}

const cure = ({ kind }: Host): string => (kind === "terminal" ? "give --ref" : `set ${REF_VARIABLE}`);

/** Changes to tracked files, as a merge leaves them before its commit. */
const changesIn = (host: Host): Promise<string> => gitIn(host)("diff", "--no-ext-diff", "--no-textconv", "HEAD", "--");

const isAmong = (refs: readonly Ref[], branch: string | undefined): boolean => refs.some(({ name }) => name === branch);

/** Once one action of a job has seen the right checkout, a later one allows for the job's own commits, as a save does. */
async function compareAtStart(host: Host, expected: Expected): ReturnType<typeof compareCheckout> {
  const topic = `checkout-${digest(expected)}`;
  const found = await compareCheckout(host, expected, readNotes(host, topic).length > 0);
  if (host.kind === "runner" && found.head) addNotes(host, topic, [found.head]);
  return found;
}

async function namedBySystem(host: Host, facts: ScopeFacts, ref: Ref): Promise<Scope> {
  const { system = {}, defaults, storeHasScopes } = facts;
  if (ref.type === "pull") return { ref, reads: [] };
  const name = describeRef(ref);
  const apart = (own: Ref, cause: string): Scope => {
    host.log.info(`${cause}, so this job saves where no branch reads. If it builds ${name} itself, ${cure(host)}.`);
    return { ref: own, reads: [ref] };
  };
  if (system.apart) {
    // A run that follows a release has a new name each time.
    const isPooled = ref.type === "tag" || (storeHasScopes && !isAmong(defaults, ref.name));
    const own = apartFrom(ref, system.apart, isPooled ? "" : ref.name);
    return apart(own, `It runs for ${describeRef(own)}`);
  }
  const commits = [system.commit, system.otherCommit].flatMap((text) => text?.trim().match(/^[0-9a-f]{7,64}$/) ?? []);
  const branch = ref.type === "branch" ? ref.name : "";
  const isOnRequest = /_dispatch$|^(issue_comment|workflow_run)$/.test(system.event ?? "");
  if (storeHasScopes && !isOnRequest) return { ref, reads: [] };
  const expected = { repository: system.repository?.toLowerCase() ?? "", branch, commits, isOnRequest };
  const { head, other } = await compareAtStart(host, expected);
  if (!other && storeHasScopes) return { ref, reads: [] };
  if (!other) return { ref, reads: [], expected: { ...expected, commits: head ? [head, ...commits] : commits } };
  // Not by the commit: a job that always checks out something else must be warm on its next run too.
  const own = apartFrom(ref, "another checkout", [scopeOf(ref), system.workflow, system.event, other.branch]);
  return apart(own, `The checkout ${other.state}, which is not the commit of ${name}`);
}

/** It may be anybody's change, under any branch's name. Only a job with the very same code reads what it saves. */
async function unnamed(host: Host, { system, git }: ScopeFacts): Promise<Scope> {
  const commit = git.commit || (await commitAt(gitIn(host), "HEAD")) || system?.commit;
  const local = parseRef(git.ref || "HEAD");
  const cause = "nothing says which branch or pull request this job runs for";
  const outcome = commit ? "only jobs on the same commit read what it saves" : "it saves nothing";
  host.log[system ? "info" : "warn"](`As ${cause}, ${outcome}. To say which, ${cure(host)}.`);
  const reads = git.ref ? [local] : [];
  if (!commit) return { ref: apartFrom(local, "unknown", crypto.randomUUID()), reads, unknown: cause };
  return { ref: apartFrom(local, `commit ${commit.slice(0, 7)}`, [commit, await changesIn(host)]), reads };
}

function hasOwnStore({ input, workspace, env }: Host): boolean {
  return (input("store")?.split("\n") ?? []).every((line) => {
    const path = /^dir:\s*(.+)$/i.exec(line.trim())?.[1];
    return path ? (sharedBits(resolvePath(path, workspace, env)) & 0o022) === 0 : line.trim() === "";
  });
}

/** Outside CI, git says what runs. But a store that others read gets a branch only as its remote has it. */
async function outsideCi(host: Host, facts: ScopeFacts): Promise<Scope> {
  const { git, defaults } = facts;
  const isOwn = hasOwnStore(host);
  if (!git.ref && git.commit) return isOwn ? { ref: parseRef("refs/pull/detached"), reads: [] } : unnamed(host, facts);
  const [first = parseRef("main")] = defaults;
  const ref = git.ref ? parseRef(git.ref) : first;
  if (isOwn || !git.commit) return { ref, reads: [] };
  const unpushed = (of: Ref): Ref => apartFrom(of, "not pushed", [of.name, hostname(), homeOf(host.env)]);
  const tip = ref.type === "branch" && (await commitAt(gitIn(host), `refs/remotes/origin/${ref.name}`));
  if (!tip) return { ref, reads: isAmong(defaults, ref.name) ? [] : [unpushed(first)] };
  if (tip === git.commit && !(await changesIn(host))) return { ref, reads: [] };
  host.log.info(
    `The checkout is not origin/${ref.name}, so only this machine reads what it saves. To save for the branch, give --ref.`,
  );
  return { ref: unpushed(ref), reads: [ref] };
}

export async function findScope(host: Host, facts: ScopeFacts): Promise<Scope> {
  const { flags, system, defaults } = facts;
  if (flags.ref) return { ref: parseRef(flags.ref), reads: [] };
  const said = isAmong(defaults, system?.pushed) ? system?.pushed : system?.ref?.trim();
  if (said) return namedBySystem(host, facts, parseRef(said));
  return system || isCi(host.env) ? unnamed(host, facts) : outsideCi(host, facts);
}

/** Why a job must not save after all. It may have checked out other code since its restore. */
export async function objectionToSave(
  host: Host,
  { ref, expected, unknown }: Pick<Scope, "ref" | "expected" | "unknown">,
): Promise<string | undefined> {
  const other = expected && (await compareCheckout(host, expected, true)).other;
  if (!other) return unknown;
  return `the checkout ${other.state}, which is not the commit of ${describeRef(ref)}. Check it out before the restore, or ${cure(host)} there`;
}
