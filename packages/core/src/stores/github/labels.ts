// Workflows and people delete an entry by the key that they chose, as with `gh cache delete KEY`. So such a snapshot has a
// label: an entry of one byte under that very key, without which it does not count.
import { buffer } from "node:stream/consumers";
import { sha256 } from "../../system/digest.ts";
import { DamagedError } from "../../system/errors.ts";
import type { Client, Writing } from "./client.ts";
import { parseManifestName } from "./names.ts";

/** The key, if the service would take it. */
export const asLabel = (key = ""): string | undefined => (/^[^,]{1,512}$/.test(key) ? key : undefined);

/** Its version is its manifest's alone, so the key's first character is enough to find it. */
export const putLabel = (client: Client, label: string, checksum: string, writing: Writing): Promise<unknown> =>
  client.write(() => label, sha256(checksum), [Buffer.from("\n")], writing);

/** It reads the label too, since the service evicts what nobody reads. */
export async function checkLabel(client: Client, id: string): Promise<void> {
  const { checksum = "", initial } = parseManifestName(id);
  if (!initial) return;
  const label = await client.find([initial], sha256(checksum));
  const chunks = label && (await client.read(label, sha256(checksum)));
  if (!chunks) throw new DamagedError("its key was deleted from the cache");
  await buffer(chunks);
}
