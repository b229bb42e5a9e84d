import * as v from "valibot";
import type { StoreContext } from "../store.ts";
import type { Address } from "./address.ts";
import { type Credentials, dockerCredentials, givenCredentials, REFRESH_TOKEN_USER } from "./credentials.ts";
import { type Http, nextUrl, type Reply, type Request } from "./http.ts";
import { TransientError } from "./retry.ts";

export type Access = "pull" | "push" | "delete";

export interface Challenge {
  readonly scheme: string;
  readonly parameters: Readonly<Record<string, string>>;
}

/** A header to send until it expires, or the token service's refusal. */
type Grant = { readonly header: string; readonly renewAt: number } | { readonly refusal: Reply };

export interface Session {
  /** Sends a request and answers the registry's challenges. A refusal, by it or its token service, is the reply. */
  send(access: Access, request: Request, patience: number): Promise<Reply>;
  /** The credentials that were used, if the registry asked for any. */
  credentials(): Promise<Credentials | undefined>;
}

const ACTIONS: Readonly<Record<Access, string>> = { pull: "pull", push: "pull,push", delete: "pull,delete" };
const token = v.nullish(v.pipe(v.string(), v.regex(/^[ -~]*$/)));
const TokenReply = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ token, access_token: token, expires_in: v.fallback(v.pipe(v.number(), v.minValue(1)), 60) }),
);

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

export function openSession(address: Address, http: Http, context: StoreContext): Session {
  const { origin } = address.api;
  const grants = new Map<Access, Promise<Grant>>();
  const challenges = new Map<Access, Challenge>();
  let credentials: Promise<Credentials | undefined> | undefined;

  async function findCredentials(): Promise<Credentials | undefined> {
    const found = givenCredentials(address.host, context) ?? (await dockerCredentials(address.host, context));
    for (const secret of found ? [found.secret, basic(found)] : []) context.log.mask(secret);
    return found;
  }

  function askForToken(
    access: Access,
    challenge: Challenge,
    user: Credentials | undefined,
    patience: number,
  ): Promise<Reply> {
    const { realm = "", service, scope = "" } = challenge.parameters;
    const url = nextUrl(realm, address.api);
    const scopes = new Set([
      `repository:${address.repository}:${ACTIONS[access]}`,
      ...scope.split(" ").filter(Boolean),
    ]);
    if (user?.username === REFRESH_TOKEN_USER) {
      const form = new URLSearchParams({
        grant_type: "refresh_token",
        refresh_token: user.secret,
        client_id: "cache-presets",
        service: service ?? "",
        scope: [...scopes].join(" "),
      });
      const headers = { "content-type": "application/x-www-form-urlencoded" };
      return http.send({ method: "POST", url, headers, body: Buffer.from(form.toString()) }, patience);
    }
    if (service) url.searchParams.set("service", service);
    for (const wanted of scopes) url.searchParams.append("scope", wanted);
    return http.send({ method: "GET", url }, patience, user && { origin: url.origin, header: `Basic ${basic(user)}` });
  }

  async function answer(access: Access, challenge: Challenge, patience: number): Promise<Grant> {
    credentials ??= findCredentials();
    const user = await credentials;
    if (challenge.scheme === "basic") return { header: user ? `Basic ${basic(user)}` : "", renewAt: Infinity };
    const reply = await askForToken(access, challenge, user, patience);
    // A 404 from here says nothing about what the registry holds.
    if (reply.status !== 200) return { refusal: { ...reply, status: reply.status === 403 ? 403 : 401 } };
    const parsed = v.safeParse(TokenReply, reply.body.toString());
    const secret = parsed.success && (parsed.output.token || parsed.output.access_token);
    if (!secret) throw new TransientError(`The token service at ${reply.url.host} gave no token.`);
    context.log.mask(secret);
    return { header: `Bearer ${secret}`, renewAt: Date.now() + parsed.output.expires_in * 750 };
  }

  /** Requests that find the same grant stale share one renewal. A failed one is forgotten. */
  function renew(
    access: Access,
    challenge: Challenge,
    stale: Promise<Grant> | undefined,
    patience: number,
  ): Promise<Grant> {
    const current = grants.get(access);
    if (current && current !== stale) return current;
    const grant = answer(access, challenge, patience);
    grants.set(access, grant);
    grant.catch(() => grants.delete(access));
    return grant;
  }

  return {
    async send(access, request, patience) {
      let pending = grants.get(access);
      const grant = await pending;
      const known = challenges.get(access);
      if (known && (!grant || "refusal" in grant || grant.renewAt < Date.now())) {
        pending = renew(access, known, pending, patience);
      }
      for (let answered = 0; ; answered++) {
        const current = await pending;
        if (current && "refusal" in current) return current.refusal;
        const reply = await http.send(
          request,
          patience,
          current?.header ? { origin, header: current.header } : undefined,
        );
        // Only the registry itself may name a token service: a host that it redirects to may not.
        const challenged = reply.status === 401 && reply.url.origin === origin;
        const challenge = challenged ? parseChallenge(reply.headers["www-authenticate"]) : undefined;
        // A second token may do where the first did not. The same password will not.
        if (!challenge || answered >= (challenge.scheme === "bearer" ? 2 : 1)) return reply;
        challenges.set(access, challenge);
        pending = renew(access, challenge, pending, patience);
      }
    },
    credentials: async () => credentials,
  };
}
