import type { SourceChange } from "../preset/layer.ts";
import type { Source } from "../snapshot/manifest.ts";
import { isWithin } from "../system/spelling.ts";
import { type ListedSource, routeOf } from "./listing.ts";

/** How the sources differ from a snapshot's record. */
export function compareSources(record: readonly Source[], listed: readonly ListedSource[]): SourceChange[] {
  const before = new Map(record.map((source) => [source.path, source]));
  const changes = new Map<string, SourceChange>();
  for (const { path, type, hash } of listed) {
    const old = before.get(path);
    if (!old) changes.set(path, { path, type, change: "added" });
    else if (hash === undefined || old.hash !== hash || old.type !== type)
      changes.set(path, { path, type, change: "edited" });
  }
  const present = new Set(listed.map((source) => source.path));
  for (const { path, type } of record) if (!present.has(path)) changes.set(path, { path, type, change: "removed" });

  // A link has changed when what it leads to has, and that may be another link.
  const links = listed.filter((source) => source.leadsTo !== undefined);
  for (let count = -1; count !== changes.size; ) {
    count = changes.size;
    const paths = [...changes.keys()];
    for (const { path, type, leadsTo = "" } of links) {
      if (!changes.has(path) && paths.some((other) => isWithin(other, leadsTo)))
        changes.set(path, { path, type, change: "edited" });
    }
  }
  return [...changes.values()];
}

/**
 * Tools follow links. So where a link is new or leads elsewhere, what it leads to must look new, though it has not
 * changed. The same goes for all behind the links that are found there.
 */
export function behindReroutedLinks(record: readonly Source[], listed: readonly ListedSource[]): string[] {
  const before = new Map(record.map((source) => [source.path, source]));
  const rerouted = ({ path, hash }: ListedSource): boolean =>
    hash === undefined || routeOf(before.get(path)?.hash) !== routeOf(hash);
  const ends = new Set(
    listed.filter((source) => source.type === "link" && rerouted(source)).flatMap((link) => link.leadsTo ?? []),
  );
  const behind = new Set<string>();
  for (const end of ends) {
    behind.add(end);
    for (const { path, leadsTo } of listed.filter((source) => isWithin(source.path, end))) {
      behind.add(path);
      if (leadsTo) ends.add(leadsTo);
    }
  }
  return [...behind];
}
