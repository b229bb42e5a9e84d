import { closeSync, openSync, readdirSync, readSync } from "node:fs";
import { dirname } from "node:path";
import { countFiles, type UsedFile } from "@cache-presets/core";

/** Below each tool's cache, the files that may stand for one wheel. */
const WHEELS: Readonly<Record<string, RegExp>> = {
  uv: /^archive-v\d+\/[^/]+\/[^/]+\.dist-info\/METADATA$|^wheels-.*\.http$/,
  pip: /\.body$/,
  pipenv: /\.body$/,
  poetry: /\.whl$/,
};

function isZip(path: string): boolean {
  const [start, file] = [Buffer.alloc(2), openSync(path, "r")];
  readSync(file, start);
  closeSync(file);
  return start.toString("latin1") === "PK";
}

function isDownloadedWheel({ relative, path, isNew }: UsedFile): boolean {
  if (relative.endsWith(".body")) return isZip(path);
  // Poetry keeps a wheel that it built beside its source.
  if (relative.endsWith(".whl")) return readdirSync(dirname(path)).every((name) => name.endsWith(".whl"));
  // uv reads the records of versions that it does not install, and also unpacks the wheels that it builds.
  return relative.endsWith(".http") === isNew;
}

export const countWheels = countFiles("wheel", (relative, root) => !!WHEELS[root]?.test(relative), isDownloadedWheel);
