// Signatures, around every store. A manifest names each frame by its hash, so its signature covers its packs too.
// What is signed is a stored format, which docs/formats.md describes.
import { createHash, createPublicKey, type KeyObject, sign, verify } from "node:crypto";
import type { Host } from "../job/host.ts";
import type { Key } from "../keys/keys.ts";
import type { InputValues } from "../preset/inputs.ts";
import type { signingInputs } from "../preset/signing-inputs.ts";
import { StoreError } from "../system/errors.ts";

export type SigningInputs = Partial<InputValues<typeof signingInputs>>;

/** An entry opens with a JSON object. The signature is its first member, which a reader that checks none ignores. */
const OPENING = /^\{"signature":"([A-Za-z0-9+/]{86}==)",/;
const OPENING_BYTES = '{"signature":"",'.length + 88;
export const UNSIGNED = "it is not signed";

/** @param rest the entry, less its first brace and its signature */
function statement(key: Key, rest: Buffer): Buffer {
  const hash = createHash("sha256").update("{").update(rest).digest("hex");
  return Buffer.from(`cache-presets entry 1\n${key.join(".")}\n${hash}\n`);
}

/** Whose entries a job takes in, and how it marks its own. */
export class Signing {
  readonly signs: boolean;
  readonly checks: boolean;
  /** Why the job must write nothing, if it must not. */
  readonly readOnly: string | undefined;
  private readonly own: KeyObject | null;
  private readonly trusted: readonly KeyObject[];

  constructor({ "signing-key": own = null, "trusted-keys": trusted = [] }: SigningInputs, readOnly?: string) {
    this.own = own;
    // A job that signed whatever it had restored would vouch for anybody's files.
    this.trusted = own && trusted.length === 0 ? [createPublicKey(own)] : trusted;
    this.signs = own !== null;
    this.checks = this.trusted.length > 0;
    this.readOnly = readOnly ?? (this.checks && !own ? '"trusted-keys" is set, and "signing-key" is empty' : undefined);
  }

  /** An entry as it is to be filed under `key`. */
  sign(key: Key, entry: Buffer): Buffer {
    if (this.readOnly) throw new StoreError(this.readOnly);
    if (!this.own) return entry;
    if (entry.toString("latin1", 0, 2) !== '{"') throw new StoreError("Only a JSON object can be signed.");
    const rest = entry.subarray(1);
    const signature = sign(null, statement(key, rest), this.own).toString("base64");
    return Buffer.concat([Buffer.from(`{"signature":"${signature}",`), rest]);
  }

  /** Why an entry that was filed under `key` must be passed over, if it must. */
  objection(key: Key, entry: Buffer): string | undefined {
    if (!this.checks) return undefined;
    const signature = OPENING.exec(entry.toString("latin1", 0, OPENING_BYTES))?.[1];
    if (!signature) return UNSIGNED;
    const signed = statement(key, entry.subarray(OPENING_BYTES));
    const holds = this.trusted.some((one) => verify(null, signed, one, Buffer.from(signature, "base64")));
    return holds ? undefined : "no trusted key signed it, or it was changed or moved since";
  }
}

/** What a save signs with another key than its restore had, or with none, would hide the snapshots that jobs trust. */
export function signingOf(
  host: Pick<Host, "log"> & Partial<Pick<Host, "state" | "setState">>,
  inputs: SigningInputs,
): Signing {
  const own = inputs["signing-key"];
  const signer = own ? createPublicKey(own).export({ format: "jwk" }).x : undefined;
  const earlier = host.state?.("signer");
  if (signer && !earlier) host.setState?.("signer", signer);
  if (!earlier || earlier === signer) return new Signing(inputs);
  const cause = `the restore had a "signing-key", and the save has ${signer ? "another" : "none"}`;
  host.log.warn(`Nothing is saved: ${cause}. Give both the same.`);
  return new Signing(inputs, cause);
}
