import * as v from "valibot";
import { type Http, nextUrl, type Reply, type Request } from "../../system/http.ts";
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
export class Session {
  /** The credentials that were used, if the registry asked for any. */
  credentials: Promise<Credentials | undefined> | undefined;
  private readonly address: Address;
  private readonly http: Http;
  private readonly context: StoreContext;
  private readonly grants = new Map<Access, Promise<Grant>>();
  private readonly challenges = new Map<Access, Challenge>();

  constructor(address: Address, http: Http, context: StoreContext) {
    this.address = address;
    this.http = http;
    this.context = context;
  }

  /** A refusal, by the registry or its token service, is the reply. */
  async send(access: Access, request: Request, patience: number): Promise<SessionReply> {
    const { origin } = this.address.api;
    let pending = this.grants.get(access);
    const grant = await pending;
    const known = this.challenges.get(access);
    if (known && (!grant || "refusal" in grant || grant.renewAt < Date.now())) {
      pending = this.renew(access, known, pending, patience);
    }
    for (let answered = 0; ; answered++) {
      const current = await pending;
      if (current && "refusal" in current) return current.refusal;
      const header = current?.header;
      const reply = await this.http.send(request, patience, header ? { origin, header } : undefined);
      // Only the registry itself may name a token service: a host that it redirects to may not.
      if (reply.status !== 401 || reply.url.origin !== origin) return reply;
      const challenge = parseChallenge(reply.headers["www-authenticate"]);
      // A second token may do where the first did not. The same password will not.
      if (!challenge || answered >= (challenge.scheme === "bearer" ? 2 : 1)) {
        return { ...reply, withToken: header?.startsWith("Bearer ") };
      }
      this.challenges.set(access, challenge);
      pending = this.renew(access, challenge, pending, patience);
    }
  }

  /** Requests that find the same grant stale share one renewal. A failed one is forgotten. */
  private renew(
    access: Access,
    challenge: Challenge,
    stale: Promise<Grant> | undefined,
    patience: number,
  ): Promise<Grant> {
    const current = this.grants.get(access);
    if (current && current !== stale) return current;
    const grant = this.answer(access, challenge, patience);
    this.grants.set(access, grant);
    grant.catch(() => this.grants.delete(access));
    return grant;
  }

  private async answer(access: Access, challenge: Challenge, patience: number): Promise<Grant> {
    this.credentials ??= this.findCredentials();
    const user = await this.credentials;
    const header = user ? `Basic ${basic(user)}` : "";
    if (challenge.scheme === "basic") return { header, renewAt: Infinity };
    const request = tokenRequest(this.address, access, challenge, user);
    const login = header && !request.body ? { origin: request.url.origin, header } : undefined;
    const reply = await this.http.send(request, patience, login);
    // A 404 from here says nothing about what the registry holds.
    if (reply.status !== 200) return { refusal: { ...reply, status: reply.status === 403 ? 403 : 401 } };
    const parsed = v.safeParse(TokenReply, reply.body.toString());
    const secret = parsed.success && (parsed.output.token || parsed.output.access_token);
    if (!secret) throw new TransientError(`The token service at ${reply.url.host} gave no token.`);
    this.context.log.mask(secret);
    return { header: `Bearer ${secret}`, renewAt: Date.now() + parsed.output.expires_in * 750 };
  }

  private async findCredentials(): Promise<Credentials | undefined> {
    const { address, context } = this;
    const found = givenCredentials(address.host, context) ?? (await dockerCredentials(address.host, context));
    for (const secret of found ? [found.secret, basic(found)] : []) context.log.mask(secret);
    return found;
  }
}
