import type { Environment } from "../../system/environment.ts";

const INHERITED =
  /^(PATH|PATHEXT|SYSTEMROOT|SYSTEMDRIVE|COMSPEC|LANG|LC_ALL|TZ|TMPDIR|TEMP|TMP|(HTTPS?|NO)_PROXY|SSL_CERT_(FILE|DIR)|NODE_EXTRA_CA_CERTS|NODE_COMPILE_CACHE|AWS_EC2_METADATA_DISABLED)$/i;

/** The few variables of this process that a job sees. The rest could be an outer CI's, or point at a real home. */
export function inheritedEnvironment(): Record<string, string> {
  const kept = Object.entries(process.env).filter(([name]) => INHERITED.test(name));
  // Windows spells it "Path".
  return defined(Object.fromEntries(kept.map(([name, value]) => [/^path$/i.test(name) ? "PATH" : name, value])));
}

export function defined(env: Environment): Record<string, string> {
  return Object.fromEntries(Object.entries(env).filter((pair): pair is [string, string] => pair[1] !== undefined));
}
