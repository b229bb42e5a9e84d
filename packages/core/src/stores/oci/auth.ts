import * as v from "valibot";
import { type Http, nextUrl, type Reply, type Request } from "../../system/http.ts";
import { jsonAs } from "../../system/json.ts";
import { TransientError } from "../../system/retry.ts";
import type { StoreContext } from "../store.ts";
import type { Address } from "./address.ts";
import { type Credentials, dockerCredentials, givenCredentials, REFRESH_TOKEN_USER } from "./credentials.ts";

export type Access = "pull" | "push" | "delete";

export interface Challenge {
  readonly scheme: string;
  readonly parameters: Readonly<Record<string, string>>;
}

/** A header to send until it expires, or the token service's refusal. */
type Grant = { readonly header: string; readonly renewAt: number } | { readonly refusal: Reply };

export interface SessionReply extends Reply {
  /** The token service took the credentials, and this is the registry's answer to its token. */
  readonly withToken?: boolean;
}

const ACTIONS: Readonly<Record<Access, string>> = { pull: "pull", push: "pull,push", delete: "pull,delete" };
const token = v.nullish(v.pipe(v.string(), v.regex(/^[ -~]*$/)));
const TokenReply = v.object({
  token,
  access_token: token,
  expires_in: v.fallback(v.pipe(v.number(), v.minValue(1)), 60),
});

/** The best challenge of a `WWW-Authenticate` header, which may hold several. */
export function parseChallenge(header: string | undefined): Challenge | undefined {
  const challenges: { scheme: string; parameters: Record<string, string> }[] = [];
  for (const [, word = "", quoted, bare] of (header ?? "").matchAll(
    /([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g,
  )) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare;
    const last = challenges.at(-1);
    if (value === undefined) challenges.push({ scheme: word.toLowerCase(), parameters: {} });
    else if (last) last.parameters[word.toLowerCase()] = value;
  }
  return (
    challenges.find(({ scheme, parameters }) => scheme === "bearer" && parameters.realm) ??
    challenges.find(({ scheme }) => scheme === "basic")
  );
}

function basic({ username, secret }: Credentials): string {
  return Buffer.from(`${username}:${secret}`).toString("base64");
}

function tokenRequest(address: Address, access: Access, challenge: Challenge, user: Credentials | undefined): Request {
  const { realm = "", service, scope = "" } = challenge.parameters;
  const url = nextUrl(realm, address.api);
  const scopes = new Set([`repository:${address.repository}:${ACTIONS[access]}`, ...scope.split(" ").filter(Boolean)]);
  if (user?.username === REFRESH_TOKEN_USER) {
    const form = new URLSearchParams({
      grant_type: "refresh_token",
      refresh_token: user.secret,
      client_id: "cache-presets",
      service: service ?? "",
      scope: [...scopes].join(" "),
    });
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    return { method: "POST", url, headers, body: Buffer.from(form.toString()) };
  }
  if (service) url.searchParams.set("service", service);
  for (const wanted of scopes) url.searchParams.append("scope", wanted);
  return { method: "GET", url };
}

/** Answers a registry's challenges, and keeps its tokens. */
export interface Session {
  /** A refusal, by the registry or its token service, is the reply. */
  send(access: Access, request: Request, patience: number): Promise<SessionReply>;
  /** Those that were used, if the registry asked for any. */
  credentials(): Promise<Credentials | undefined>;
}

export function sessionWith(address: Address, http: Http, context: StoreContext): Session {
  const { host, api } = address;
  const grants = new Map<Access, Promise<Grant>>();
  const challenges = new Map<Access, Challenge>();
  let credentials: Promise<Credentials | undefined> | undefined;

  async function findCredentials(): Promise<Credentials | undefined> {
    const found = givenCredentials(host, context) ?? (await dockerCredentials(host, context));
    for (const secret of found ? [found.secret, basic(found)] : []) context.log.mask(secret);
    return found;
  }

  async function answer(access: Access, challenge: Challenge, patience: number): Promise<Grant> {
    credentials ??= findCredentials();
    const user = await credentials;
    const header = user ? `Basic ${basic(user)}` : "";
    if (challenge.scheme === "basic") return { header, renewAt: Infinity };
    const request = tokenRequest(address, access, challenge, user);
    const login = header && !request.body ? { origin: request.url.origin, header } : undefined;
    const reply = await http.send(request, patience, login);
    // A 404 from here says nothing about what the registry holds.
    if (reply.status !== 200) return { refusal: { ...reply, status: reply.status === 403 ? 403 : 401 } };
    const given = jsonAs(TokenReply, reply.body);
    const secret = given?.token || given?.access_token;
    if (!secret) throw new TransientError(`The token service at ${reply.url.host} gave no token.`);
    context.log.mask(secret);
    return { header: `Bearer ${secret}`, renewAt: Date.now() + given.expires_in * 750 };
  }

  const send: Session["send"] = async (access, request, patience) => {
    let pending = grants.get(access);
    /** Requests that find the same grant stale share one renewal. A failed one is forgotten. */
    function renew(challenge: Challenge): void {
      const other = grants.get(access);
      pending = other && other !== pending ? other : answer(access, challenge, patience);
      if (pending !== other) pending.catch(() => grants.delete(access));
      grants.set(access, pending);
      challenges.set(access, challenge);
    }
    const [held, known] = [await pending, challenges.get(access)];
    if (known && (!held || "refusal" in held || held.renewAt < Date.now())) renew(known);
    for (let answered = 0; ; answered++) {
      const grant = await pending;
      if (grant && "refusal" in grant) return grant.refusal;
      const header = grant?.header;
      const reply = await http.send(request, patience, header ? { origin: api.origin, header } : undefined);
      // Only the registry itself may name a token service: a host that it redirects to may not.
      if (reply.status !== 401 || reply.url.origin !== api.origin) return reply;
      const challenge = parseChallenge(reply.headers["www-authenticate"]);
      // A second token may do where the first did not. The same password will not.
      if (challenge && answered < (challenge.scheme === "bearer" ? 2 : 1)) renew(challenge);
      else return { ...reply, withToken: header?.startsWith("Bearer ") };
    }
  };

  return { send, credentials: async () => credentials };
}
