import { join } from "node:path";
import * as v from "valibot";
import { homeOf } from "../../system/environment.ts";
import { StoreError } from "../../system/errors.ts";
import { readText } from "../../system/files.ts";
import { jsonAs } from "../../system/json.ts";
import { runTool } from "../../system/tool.ts";
import type { StoreContext } from "../store.ts";
import { canonicalHost } from "./address.ts";

export interface Credentials {
  readonly username: string;
  readonly secret: string;
  /** Where they came from, for messages. */
  readonly source: string;
}

/** Docker's mark for a secret that is an OAuth refresh token, not a password. */
export const REFRESH_TOKEN_USER = "<token>";

const HELPER_TIMEOUT_MS = 10_000;
const text = v.nullish(v.string(), "");
const Login = v.object({ auth: text, username: text, password: text, identitytoken: text });
const DockerConfig = v.object({
  auths: v.nullish(v.record(v.string(), Login), {}),
  credHelpers: v.nullish(v.record(v.string(), v.string()), {}),
  credsStore: text,
});
const HelperReply = v.object({ Username: text, Secret: text });

/** What the inputs give for a registry. The job's token is for ghcr.io alone. */
export function givenCredentials(
  host: string,
  { credentials, env }: Pick<StoreContext, "credentials" | "env">,
): Credentials | undefined {
  const username = credentials.username || env.GITHUB_ACTOR || "token";
  if (credentials.token) return { username, secret: credentials.token, source: `"store-token"` };
  if (credentials.jobToken && host === "ghcr.io") {
    return { username, secret: credentials.jobToken, source: "the job's token" };
  }
  return undefined;
}

/** Docker files a registry under its host, or under an address such as `https://index.docker.io/v1/`. */
function entryFor<T>(host: string, entries: Readonly<Record<string, T>>): T | undefined {
  const hostOf = (name: string): string => canonicalHost(name.toLowerCase().replace(/^https?:\/\/|\/.*$/g, ""));
  const matches = Object.entries(entries).filter(([name]) => hostOf(name) === host);
  return (matches.find(([name]) => name === host) ?? matches[0])?.[1];
}

/** A helper that has nothing, or fails, is no fault yet: the registry may be open to all. One that hangs is. */
async function askHelper(helper: string, host: string, { env, log }: StoreContext): Promise<Credentials | undefined> {
  const source = `docker-credential-${helper}`;
  if (!/^[\w.-]+$/.test(helper)) throw new StoreError(`Docker's configuration names a wrong helper: ${source}.`);
  const input = host === "docker.io" ? "https://index.docker.io/v1/" : host;
  const result = await runTool(source, ["get"], { cwd: ".", env, input, timeoutMs: HELPER_TIMEOUT_MS });
  const reply = jsonAs(HelperReply, result?.stdout);
  if (result?.code === 0 && reply?.Secret) return { username: reply.Username, secret: reply.Secret, source };
  // What a helper prints may be a secret, so only its exit is told.
  log.info(`${source} gave no credentials for ${host} (${result ? `exit code ${result.code}` : "not installed"}).`);
  return undefined;
}

export async function dockerCredentials(host: string, context: StoreContext): Promise<Credentials | undefined> {
  const source = join(context.env.DOCKER_CONFIG || join(homeOf(context.env), ".docker"), "config.json");
  const config = jsonAs(DockerConfig, readText(source)?.trim() || "{}");
  if (!config) throw new StoreError(`${source} is not a valid Docker configuration. Mend or remove it.`);
  const helper = entryFor(host, config.credHelpers) ?? config.credsStore;
  const helped = helper ? await askHelper(helper, host, context) : undefined;
  const entry = entryFor(host, config.auths);
  if (helped || !entry) return helped;
  if (entry.identitytoken) return { username: REFRESH_TOKEN_USER, secret: entry.identitytoken, source };
  const pair = /^([^:]*):(.*)/.exec(Buffer.from(entry.auth, "base64").toString());
  const [, username = entry.username, secret = entry.password] = pair ?? [];
  return secret ? { username, secret, source } : undefined;
}
