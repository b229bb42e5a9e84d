import { digest } from "../system/digest.ts";

export interface Ref {
  readonly type: "branch" | "tag" | "pull";
  /** The branch's or tag's name, or the pull request's number. */
  readonly name: string;
}

/** What stands for a ref in keys. All tags share one scope. The type leads, so no branch can pass for another type. */
export function scopeOf(ref: Ref): string {
  return ref.type === "tag" ? "tags" : `${ref.type[0]}${digest(ref.name)}`;
}

export function describeRef(ref: Ref): string {
  if (ref.type === "pull") return `pull request #${ref.name}`;
  return ref.type === "tag" ? `tag ${ref.name}` : ref.name;
}

/** Reads `refs/heads/NAME`, `refs/tags/NAME` and `refs/pull/N/merge`. Anything else is a branch's name. */
export function parseRef(ref: string): Ref {
  const pull = /^refs\/(?:pull|merge-requests)\/([^/]+)/.exec(ref)?.[1];
  if (pull) return { type: "pull", name: pull };
  if (ref.startsWith("refs/tags/")) return { type: "tag", name: ref.slice("refs/tags/".length) };
  return { type: "branch", name: ref.replace(/^refs\/heads\//, "") };
}
