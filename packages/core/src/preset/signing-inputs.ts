import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { SIGNING_KEY } from "../job/signing-key.ts";
import { InputError } from "../system/errors.ts";
import { input } from "./inputs.ts";

const BLOCK = /-----BEGIN ([A-Z0-9 ]{1,30})-----([^-]*)-----END \1-----/gi;
const CURES = {
  PRIVATE: "one Ed25519 private key in PEM, as from: openssl genpkey -algorithm ed25519",
  PUBLIC: "Ed25519 public keys in PEM, as from: openssl pkey -in PRIVATE.pem -pubout",
};

type Half = keyof typeof CURES;

/** No message quotes the text, nor what the crypto library says of it: either input may have been given a private key. */
function refusal(name: string, half: Half, cause: string): InputError {
  return new InputError(`Input "${name}" ${cause}. It takes ${CURES[half]}`);
}

function keyIn(name: string, half: Half, [, title = "", body = ""]: RegExpMatchArray): KeyObject {
  const label = title.toUpperCase();
  if (label !== `${half} KEY`) {
    const known = /^(?:(?:ENCRYPTED|OPENSSH|RSA|EC) )?(?:PRIVATE|PUBLIC) KEY$|^CERTIFICATE$/.test(label);
    throw refusal(name, half, known ? `holds a block of the kind ${label}` : "holds a block that is no key");
  }
  // Some CI systems keep a secret on one line, with its line breaks written out.
  const key = Buffer.from(body.replace(/\\[nr]/g, ""), "base64");
  let parsed: KeyObject;
  try {
    parsed =
      half === "PRIVATE"
        ? createPrivateKey({ key, format: "der", type: "pkcs8" })
        : createPublicKey({ key, format: "der", type: "spki" });
  } catch {
    throw refusal(name, half, "holds a key that is damaged");
  }
  if (parsed.asymmetricKeyType === "ed25519") return parsed;
  throw refusal(name, half, `holds a key of the type ${parsed.asymmetricKeyType}`);
}

/** Text around the keys is allowed, as in any PEM file. A part of a key is not, as it would silently go unused. */
function keysIn(name: string, half: Half, typed: string): KeyObject[] {
  const text = typed.replace(/^[^\S\n]*#.*$/gm, "");
  const keys = Array.from(text.matchAll(BLOCK), (block) => keyIn(name, half, block));
  if (/-(?:BEGIN|END) /i.test(text.replace(BLOCK, ""))) throw refusal(name, half, "holds a key that is cut short");
  if (keys.length === 0 && typed !== "") throw refusal(name, half, "has no line that starts with -----BEGIN");
  return keys;
}

/** The inputs that `Signing` takes. */
export const signingInputs = {
  [SIGNING_KEY]: {
    ...input.text({
      description:
        "An Ed25519 private key in PEM, from a secret. It signs what this job saves. Without `trusted-keys`, the job reads only what this key signed.",
      secret: true,
    }),
    accepts: CURES.PRIVATE,
    parse(text: string): KeyObject | null {
      const [key = null, ...more] = keysIn(SIGNING_KEY, "PRIVATE", text);
      if (more.length > 0) throw refusal(SIGNING_KEY, "PRIVATE", "holds several keys");
      return key;
    },
  },
  "trusted-keys": {
    ...input.lines({
      description:
        "Ed25519 public keys in PEM. The job reads only what one of them signed, and saves only if it has a `signing-key`.",
    }),
    accepts: CURES.PUBLIC,
    parse: (text: string): KeyObject[] => keysIn("trusted-keys", "PUBLIC", text),
  },
};
