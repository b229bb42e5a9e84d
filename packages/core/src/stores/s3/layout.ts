// The names of a store's objects, below its prefix. A stored format, which docs/formats.md describes. Users' bucket
// policies rest on it.
import { keyOf, MANIFEST_ID, SCOPE, splitHead, UNIQUE_NAME, uniqueName } from "../ids.ts";
import type { Key } from "../store.ts";

const PACK_ID = new RegExp(`^(${SCOPE}|other)\\.(${UNIQUE_NAME})$`);
const OBJECT = new RegExp(`^(?:branches/|pulls/)?(${SCOPE}|other)/(manifests|newest|packs)/([a-z0-9.-]+)$`);

const folderOf = (scope: string): string => `${{ b: "branches/", p: "pulls/" }[scope.charAt(0)] ?? ""}${scope}`;

export const manifestName = (id: string): string => `${folderOf(splitHead(keyOf(id)).scope)}/manifests/${id}`;
export const pointerName = (prefix: Key): string => `${folderOf(splitHead(prefix).scope)}/newest/${prefix.join(".")}`;
export const isPackId = (id: string): boolean => PACK_ID.test(id);
export const packName = (id: string): string =>
  id.replace(PACK_ID, (_, scope, unique) => `${folderOf(scope)}/packs/${unique}`);
export const newPackId = (key: Key | undefined): string => `${splitHead(key).scope}.${uniqueName()}`;

export type Kind = "manifest" | "pointer" | "pack";

/** What an object is, if it is named as ours are. Nothing else is ever read or removed. */
export function identify(name: string): { kind: Kind; id: string } | undefined {
  const [, scope, folder, id = ""] = OBJECT.exec(name) ?? [];
  if (folder === "packs" && packName(`${scope}.${id}`) === name) return { kind: "pack", id: `${scope}.${id}` };
  if (MANIFEST_ID.test(id) && manifestName(id) === name) return { kind: "manifest", id };
  return id && pointerName(id.split(".")) === name ? { kind: "pointer", id } : undefined;
}
