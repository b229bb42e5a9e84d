// Keys of entries. They are a stored format, which docs/formats.md describes.
import { OPEN } from "../../keys/user-keys.ts";
import { splitHead, UNIQUE_NAME, uniqueName } from "../ids.ts";
import type { Key } from "../store.ts";

/** Of format 2. Earlier packs name no preset. */
export const PACK_KEY = new RegExp(`^cp-(?:[a-z0-9-]+-)?pack-v2-${UNIQUE_NAME}$`);
/** Of format 2 too. Those of format 1 name their packs where we cannot see, and a verdict has none. */
export const SNAPSHOT_KEY = /^cp-[a-z0-9_-]+-v2(\.[a-z0-9-]+)+\.[0-9a-z]{19}-[0-9a-f]{16,21}(-[0-9a-z]+)?$/;

/** What the service's 512 characters leave for a manifest's list of packs. */
const LONGEST_KEY = 500;
/** A pack's key ends in this many random hexadecimal digits. */
const LONGEST_MARK = 6;

export const prefixOf = (key: Key): string => `${key.join(".")}.`.replace(`${OPEN}.`, "");

/** It begins as its manifest's does, with the preset and the layer, so GitHub's list shows where the quota goes. */
export function packName(key: Key | undefined): string {
  return `${splitHead(key).owner}-pack-v2-${uniqueName()}`;
}

/**
 * No job can read another ref's manifests, but the list of entries shows their keys. So a key ends in the last
 * characters of each of its packs' keys, as many as there is room for.
 */
export function manifestName(key: Key, checksum: string, packs: readonly string[], label = ""): string {
  const name = `${prefixOf(key)}${uniqueName()}-${checksum}${label.codePointAt(0)?.toString(16) ?? ""}`;
  if (packs.length === 0) return name;
  const width = Math.min(LONGEST_MARK, Math.floor((LONGEST_KEY - name.length) / packs.length));
  return `${name}-${width}${packs.map((id) => id.slice(id.length - width)).join("")}`;
}

export interface ManifestName {
  readonly key: Key;
  readonly unique: string;
  /** Absent in format 1. */
  readonly checksum: string | undefined;
  /** The first character of its label's key, if it has a label. */
  readonly initial: string | undefined;
  /** The key of each of its packs ends in one of these. */
  readonly marks: readonly string[];
}

export function parseManifestName(id: string): ManifestName {
  const key = id.split(".");
  const [unique = "", sum, list = ""] = key.pop()?.split("-") ?? [];
  const [, checksum = sum, code] = /^(.{16})([0-9a-f]{1,5})$/.exec(sum ?? "") ?? [];
  const initial = code && String.fromCodePoint(Number.parseInt(code, 16));
  const width = Number(list.slice(0, 1));
  // With no room for marks, it may name any pack.
  const marks = width > 0 ? (list.slice(1).match(new RegExp(`.{${width}}`, "g")) ?? []) : list ? [""] : [];
  return { key, unique, checksum, initial, marks };
}
