// What a job installs is never saved. A snapshot has a mark in its place, for as long as some job installs.
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Layer, Root, Unit } from "@cache-presets/core";

interface InstallMark extends Required<Pick<Layer, "needsInstall" | "beforeSave">> {
  readonly root: Root;
  unit(): Unit;
}

export function installMark(repository: string, scratch: string): InstallMark {
  const root = { name: "marks", path: join(scratch, "marks") };
  const path = join(root.path, "installs");
  let installed = false;
  return {
    root,
    needsInstall: () => existsSync(path),
    beforeSave() {
      const names = existsSync(repository) ? readdirSync(repository, { recursive: true, encoding: "utf8" }) : [];
      installed = names.some((name) => name.endsWith("maven-metadata-local.xml"));
      if (!installed || existsSync(path)) return;
      mkdirSync(root.path, { recursive: true });
      writeFileSync(path, "");
    },
    unit: () => ({ name: "the mark of an install", paths: [path], verdict: installed ? "used" : "idle" }),
  };
}
