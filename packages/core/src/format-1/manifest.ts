// A manifest of format 1 is plain JSON with the members of today's, but that its packs have no frames.
import { sha256 } from "../system/digest.ts";
import { DamagedError } from "../system/errors.ts";

const MARK = '{"checksum":"';
const OPENING_BYTES = `${MARK}",`.length + 64;

/** The JSON of a manifest of format 1, which opens with the SHA-256 of all that follows. `undefined` for any other. */
export function format1Json(stored: Buffer): Buffer | undefined {
  const opening = stored.toString("latin1", 0, OPENING_BYTES);
  if (!opening.startsWith(MARK)) return undefined;
  const checksum = sha256(stored.subarray(OPENING_BYTES));
  if (opening !== `${MARK}${checksum}",`) throw new DamagedError("the manifest does not match its checksum");
  return stored;
}
