// A stored format, which docs/formats.md describes: every later release must read it.
import * as v from "valibot";
import { sha256 } from "../../system/digest.ts";
import type { Environment } from "../../system/environment.ts";
import { DamagedError } from "../../system/errors.ts";
import { jsonAs } from "../../system/json.ts";
import { keyOf, MANIFEST_ID, timeOf, uniqueOf } from "../ids.ts";
import type { Key } from "../store.ts";

export const IMAGE_MANIFEST = "application/vnd.oci.image.manifest.v1+json";
export const EMPTY_CONFIG = Buffer.from("{}");
const SNAPSHOT = "application/vnd.cache-presets.snapshot.v1";
const MANIFEST = "application/vnd.cache-presets.manifest.v1+brotli";
const [FORMAT_1_PACK, PACK] = ["application/vnd.cache-presets.pack.v1+brotli", "application/vnd.cache-presets.pack.v2"];
const ID = "cache-presets.id";

export interface Blob {
  readonly digest: string;
  readonly size: number;
}

export const digestOf = (bytes: Buffer | string): string => `sha256:${sha256(bytes)}`;
export const blobOf = (bytes: Buffer): Blob => ({ digest: digestOf(bytes), size: bytes.length });

/** The size is in the id because an artifact must state it for each pack, inherited ones too. Format 1 had no `.v2`. */
export const packId = ({ digest, size }: Blob): string => `${digest}.${size}.v2`;

export function blobOfPack(id: string): Blob | undefined {
  const [, digest, size] = /^(sha256:[0-9a-f]{64})\.(\d{1,15})(\.v2)?$/.exec(id) ?? [];
  return digest ? { digest, size: Number(size) } : undefined;
}

const tagStem = (key: Key): string => (key[0] ?? "").replace(/^-/, "_").slice(0, 80);

/** Points at the newest snapshot under a prefix. A whole key is too long for a tag, hence the hash. */
export function movingTag(prefix: Key): string {
  return `${tagStem(prefix)}.newest${prefix.length}.${digestOf(prefix.join(".")).slice(-32)}`;
}

/** Never moves. Registries list only what has a tag, so without it a snapshot could not be pruned once replaced. */
export const ownTag = (id: string): string => `${tagStem(keyOf(id))}.saved.${uniqueOf(id)}`;

export const isOurTag = (tag: string): boolean => /\.(?:newest\d+\.[0-9a-f]{32}|saved\.[0-9a-z]{19})$/.test(tag);

function layerOfPack(id: string): object {
  const blob = blobOfPack(id);
  if (!blob) throw new DamagedError(`${JSON.stringify(id)} is not a pack of this registry.`);
  return { mediaType: id.endsWith(".v2") ? PACK : FORMAT_1_PACK, ...blob };
}

export function newArtifact(id: string, manifest: Blob, packs: readonly string[], env: Environment): Buffer {
  const source = env.GITHUB_REPOSITORY && `${env.GITHUB_SERVER_URL || "https://github.com"}/${env.GITHUB_REPOSITORY}`;
  const artifact = {
    schemaVersion: 2,
    mediaType: IMAGE_MANIFEST,
    artifactType: SNAPSHOT,
    config: { mediaType: "application/vnd.oci.empty.v1+json", ...blobOf(EMPTY_CONFIG) },
    layers: [{ mediaType: MANIFEST, ...manifest }, ...[...new Set(packs)].map(layerOfPack)],
    annotations: {
      [ID]: id,
      "org.opencontainers.image.created": timeOf(id).toISOString(),
      "org.opencontainers.image.source": source || undefined,
    },
  };
  return Buffer.from(JSON.stringify(artifact));
}

const digest = v.pipe(v.string(), v.regex(/^sha256:[0-9a-f]{64}$/));
const Artifact = v.object({
  artifactType: v.literal(SNAPSHOT),
  layers: v.looseTuple([v.object({ mediaType: v.literal(MANIFEST), digest, size: v.number() })]),
  annotations: v.object({ [ID]: v.pipe(v.string(), v.maxLength(512), v.regex(MANIFEST_ID)) }),
});

/** `undefined` for anything that is not a snapshot of ours. */
export function parseArtifact(bytes: Buffer): { id: string; manifest: Blob } | undefined {
  const artifact = jsonAs(Artifact, bytes);
  return artifact && { id: artifact.annotations[ID], manifest: artifact.layers[0] };
}
