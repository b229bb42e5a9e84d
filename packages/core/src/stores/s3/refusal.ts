import { parseXML } from "@aws-sdk/xml-builder";
import * as v from "valibot";
import { StoreError } from "../../system/errors.ts";
import type { Reply } from "../../system/http.ts";
import { TransientError } from "../../system/retry.ts";
import { REGION } from "./settings.ts";

const text = v.fallback(v.string(), "");
export const Time = v.pipe(v.string(), v.transform(Date.parse), v.number());
const Failure = v.object({ Error: v.object({ Code: v.string(), Message: text, Region: text }) });
/** Codes that come with a status below 500, and that another try may not meet. */
const PASSING =
  /^(?:RequestTimeout|IncompleteBody|XAmzContentSHA256Mismatch|OperationAborted|InternalError|SlowDown|(?:Request)?Throttl(?:ing|ed)|RequestLimitExceeded|TooManyRequests|IDPCommunicationError)(?:Exception)?$/;
const WRONG_REGION = /^(?:(?:Permanent|Temporary)Redirect|IllegalLocationConstraintException|InvalidRegion(?:Name)?)$/;

/** The server works, and says no. */
export class Refusal extends StoreError {
  code = "";
  /** In the server's own words. */
  reason = "";
  /** Where the bucket is, if that is why. */
  region: string | undefined;
}

/** What a request was signed for. */
export interface Claimed {
  readonly bucket: string;
  readonly region: string;
  readonly temporary: boolean;
}

function xmlOf({ body }: Reply): unknown {
  try {
    return body.length > 0 ? parseXML(body.toString()) : undefined;
  } catch {
    // A proxy's page, or a reply that was harmed on its way. No schema takes this for an answer.
    return undefined;
  }
}

export function parseReply<T>(schema: v.GenericSchema<unknown, T>, reply: Reply): T {
  const xml = xmlOf(reply);
  // Completing an upload can fail after its 200 has been sent.
  const code = v.is(Failure, xml) ? xml.Error.Code.slice(0, 60) : "its answer is not one of S3";
  const parsed = v.safeParse(schema, xml);
  if (parsed.success) return parsed.output;
  throw new TransientError(`${reply.url.host} did not do as asked (${code})`);
}

/** XML does not tell a list of one from that one. */
export function many<T>(schema: v.GenericSchema<unknown, T>): v.GenericSchema<unknown, T[]> {
  const asList = v.transform((value: unknown) => [value].flat());
  return v.optional(v.pipe(v.unknown(), asList, v.array(schema)), []);
}

function causeOf(code: string, reply: Reply, { bucket, region, temporary }: Claimed): string | undefined {
  const { host } = reply.url;
  if (WRONG_REGION.test(code)) return `The bucket ${bucket} is not in the region ${region}. Set AWS_REGION to its own`;
  if (code === "NoSuchBucket") return `The bucket ${bucket} does not exist on ${host}. Create it, or correct "store"`;
  if (code === "RequestTimeTooSkewed") return `This machine's clock is too far from that of ${host}. Set it right`;
  if (/^(?:Expired(?:Token|Request)|TokenRefreshRequired)$/.test(code))
    return "The AWS credentials have expired. Ask for a session that lasts as long as the job";
  if (code === "SignatureDoesNotMatch")
    return "The secret key is not that of the access key. Check the AWS credentials";
  if (!/^Invalid(?:AccessKeyId|Token|TokenId)$/.test(code)) return undefined;
  return `The AWS credentials ${temporary ? "have expired, or " : ""}are unknown to ${host}. Check them, and the endpoint`;
}

/** Throws if a reply of any of AWS's services, in XML or JSON, says to try again. */
export function checkPassing({ status, body, url }: Reply): void {
  const code = status >= 400 && /(?:<Code>|"(?:__type|[Cc]ode)": ?"(?:[\w.]*#)?)(\w+)/.exec(body.toString())?.[1];
  if (code && PASSING.test(code)) throw new TransientError(`${url.host} answered with an error (${status} ${code})`);
}

/** The error for a reply that is no success: one sentence with the cause, and one with the cure. */
export function refusalOf(reply: Reply, claimed: Claimed): Refusal {
  const failure = v.safeParse(Failure, xmlOf(reply));
  const { Code = "", Message = "", Region = "" } = failure.success ? failure.output.Error : {};
  const code = Code.slice(0, 60);
  const status = [reply.status, code].join(" ").trim();
  const named = String(reply.headers["x-amz-bucket-region"] ?? Region);
  const misplaced = WRONG_REGION.test(code) || code === "AuthorizationHeaderMalformed";
  const region = misplaced && REGION.test(named) && named !== claimed.region ? named : undefined;
  const cause = region
    ? `The bucket ${claimed.bucket} is in the region ${region}, not ${claimed.region}. Set AWS_REGION to ${region}`
    : causeOf(code, reply, claimed);
  const reason = Message && `: ${Message.slice(0, 600)}`;
  const message = cause ? `${cause} (${status}).` : `${reply.url.host} refused the request (${status})${reason}`;
  return Object.assign(new Refusal(message), { code, region, reason: Message });
}

export const isRefusal = (error: unknown, code: string): error is Refusal =>
  error instanceof Refusal && error.code === code;

export const unlessRefusal = (code: string) => (error: unknown) =>
  isRefusal(error, code) ? undefined : Promise.reject(error);
