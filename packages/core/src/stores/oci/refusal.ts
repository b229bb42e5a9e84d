import * as v from "valibot";
import { StoreError } from "../../system/errors.ts";
import type { Reply } from "../../system/http.ts";
import { jsonAs } from "../../system/json.ts";
import { oneLine } from "../../system/text.ts";
import type { Address } from "./address.ts";
import type { Access, SessionReply } from "./auth.ts";
import type { Credentials } from "./credentials.ts";

const Errors = v.object({ errors: v.array(v.object({ code: v.string(), message: v.nullish(v.string(), "") })) });

/** The registry's own reason, such as `DENIED: quota exceeded`, or empty. */
export function reasonOf(reply: Reply): string {
  const first = jsonAs(Errors, reply.body)?.errors[0];
  return first ? oneLine(`${first.code}: ${first.message}`) : "";
}

/**
 * The credentials are good, but not for this. Registries also say so of a repository that does not exist yet: ghcr.io with
 * a 403, and Quay with a 401.
 */
export function isDenied({ status, withToken }: SessionReply, credentials: Credentials | undefined): boolean {
  return status === 403 || (status === 401 && withToken === true && credentials !== undefined);
}

/** Names the permission that `access` takes, and where to grant it. */
export function permissionHint(address: Address, access: Access, credentials: Credentials | undefined): string {
  if (!credentials) return `Set "store-username" and "store-token", or run "docker login ${address.host}".`;
  if (address.host !== "ghcr.io")
    return `Check that ${credentials.source} is valid and has the "${access}" permission.`;
  const level = { pull: "read", push: "write", delete: "delete" }[access];
  const job = access === "pull" ? "read" : "write";
  return `The job's token needs "permissions: packages: ${job}", and a personal token "${level}:packages". This was ${credentials.source}.`;
}

/** The error for a reply that is not the one hoped for. */
export function refusal(address: Address, access: Access, reply: Reply, user: Credentials | undefined): StoreError {
  const answer = [reply.status, reasonOf(reply)].join(" ").trim();
  const unsupported = reply.status === 405 || answer.includes("UNSUPPORTED");
  if (access === "delete" && unsupported) {
    const instead =
      address.host === "ghcr.io"
        ? "Use actions/delete-package-versions, or the package's page on GitHub."
        : "Use its own retention policy or, if it is Docker's registry, set REGISTRY_STORAGE_DELETE_ENABLED=true.";
    return new StoreError(`The registry ${address.host} allows no deletion. ${instead}`);
  }
  const what = `${{ pull: "pull from", push: "push to", delete: "delete from" }[access]} ${address.repository}`;
  const hint = reply.status === 401 || reply.status === 403 ? ` ${permissionHint(address, access, user)}` : "";
  return new StoreError(`${reply.url.host} refused to let us ${what} (${answer}).${hint}`);
}
