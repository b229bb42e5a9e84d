// A stored format, which docs/formats.md describes. Users' bucket policies rest on it.

import * as v from "valibot";
import { sha256 } from "../../system/digest.ts";
import { DamagedError } from "../../system/errors.ts";
import { type Key, UNIQUE_NAME, uniqueName } from "../store.ts";

const SCOPE = "tags|[bp][0-9a-f]{16}";
/** The last such word: a layer's name comes before the scope, and may look like one. */
const SCOPE_OF_KEY = new RegExp(`^.*-(${SCOPE})(?:-|$)`);
const PACK_ID = new RegExp(`^(${SCOPE}|other)\\.(${UNIQUE_NAME})$`);
const OBJECT = new RegExp(`^(?:branches/|pulls/)?(${SCOPE}|other)/(manifests|newest|packs)/([a-z0-9.-]+)$`);
export const MANIFEST_ID = new RegExp(`^(?:[a-z0-9-]+\\.)+${UNIQUE_NAME}$`);
export const MAX_HEADER_BYTES = 1024 * 1024;

const Header = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ id: v.pipe(v.string(), v.regex(MANIFEST_ID)), sha256: v.string(), packs: v.array(v.string()) }),
);
export type Header = v.InferOutput<typeof Header>;

function scopeIn(key: Key | undefined): string {
  return SCOPE_OF_KEY.exec(key?.[0] ?? "")?.[1] ?? "other";
}

/** The names of one store's objects. */
export class Layout {
  readonly prefix: string;

  constructor(prefix: string) {
    this.prefix = prefix;
  }

  manifest(id: string): string {
    return `${this.folder(scopeIn(id.split(".")))}manifests/${id}`;
  }

  /** The object that says which manifest is the newest under a key's first segments. */
  pointer(prefix: Key): string {
    return `${this.folder(scopeIn(prefix))}newest/${prefix.join(".")}`;
  }

  /** `undefined` for an id that this store never gave. */
  pack(id: string): string | undefined {
    const [, scope, unique] = PACK_ID.exec(id) ?? [];
    return scope && `${this.folder(scope)}packs/${unique}`;
  }

  newPack(key: Key | undefined): { id: string; name: string } {
    const [scope, unique] = [scopeIn(key), uniqueName()];
    return { id: `${scope}.${unique}`, name: `${this.folder(scope)}packs/${unique}` };
  }

  /** What an object is, if it is named as ours are. Nothing else is ever read or removed. */
  identify(name: string): { kind: "manifest" | "pointer" | "pack"; id: string } | undefined {
    const [, scope, folder, id = ""] = OBJECT.exec(name.slice(this.prefix.length)) ?? [];
    if (folder === "packs" && this.pack(`${scope}.${id}`) === name) return { kind: "pack", id: `${scope}.${id}` };
    if (MANIFEST_ID.test(id) && this.manifest(id) === name) return { kind: "manifest", id };
    return this.pointer(id.split(".")) === name ? { kind: "pointer", id } : undefined;
  }

  private folder(scope: string): string {
    const group = { b: "branches/", p: "pulls/" }[scope.charAt(0)] ?? "";
    return `${this.prefix}${group}${scope}/`;
  }
}

/** The line that opens a manifest's object, and each pointer to it. */
export function headerOf(id: string, manifest: Buffer, packs: readonly string[]): Buffer {
  return Buffer.from(`${JSON.stringify({ id, sha256: sha256(manifest), packs })}\n`);
}

export function splitObject(bytes: Buffer): { header: Header; body: Buffer } {
  const end = bytes.subarray(0, MAX_HEADER_BYTES).indexOf("\n");
  const header = v.safeParse(Header, bytes.toString("utf8", 0, Math.max(end, 0)));
  if (!header.success) throw new DamagedError("the manifest is cut short or corrupt");
  return { header: header.output, body: bytes.subarray(end + 1) };
}
