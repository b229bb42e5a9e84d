/** What the flags, a CI system or git say of the job. Anything may be unknown. */
export type Clues = Partial<Record<ClueName, string>>;

export type ClueName =
  | "repository"
  /** Where the repository was cloned from, if that is a folder. */
  | "folder"
  | "workflow"
  | "name"
  /** Which of several runs of one job this is: a shard, or a call of a reusable workflow. */
  | "instance"
  | "commit"
  | "event"
  | "runUrl"
  | "ref"
  | "base"
  | "defaultBranch";

/** Only the path of a remote URL, as what comes before it may hold a token. */
export function repositoryAt(url = ""): string | undefined {
  return /^(?:(?!file:)[a-z+]+:\/\/[^/]+\/|[^/:]+@[^/:]+:)([^?#]+?)(?:\.git)?\/?$/.exec(url)?.[1];
}

export function refOf({ pull, tag, branch }: Partial<Record<"pull" | "tag" | "branch", string>>): string | undefined {
  if (pull) return `refs/pull/${encodeURIComponent(pull)}`;
  return tag ? `refs/tags/${tag}` : branch && `refs/heads/${branch}`;
}
