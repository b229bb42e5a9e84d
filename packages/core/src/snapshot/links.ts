import { dirname, resolve } from "node:path";
import { statTarget } from "../system/files.ts";
import type { Entry } from "./manifest.ts";

const MOST_HOPS = 32;

/**
 * Windows makes a link as a file's or a folder's. Node would look at its target, which a link in a staging folder may not
 * reach yet. `coming` has what is being restored, by the path that it will have.
 */
export function linkType(path: string, coming: ReadonlyMap<string, Entry>, hops = 0): "dir" | "file" {
  const entry = coming.get(path);
  if (entry?.type === "link" && hops < MOST_HOPS)
    return linkType(resolve(dirname(path), entry.target), coming, hops + 1);
  const isDirectory = entry ? entry.type === "directory" : statTarget(path)?.isDirectory();
  return isDirectory ? "dir" : "file";
}
