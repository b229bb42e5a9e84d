/** The one secret input that is never carried in state, and that no program which we start inherits. */
export const SIGNING_KEY = "signing-key";
export const SIGNING_KEY_VARIABLE = "CACHE_PRESETS_SIGNING_KEY";

/** Takes the key out of this process's environment. Gives the input, as the runner passed it. */
export function withdrawSigningKey(): string | undefined {
  const name = `INPUT_${SIGNING_KEY.toUpperCase()}`;
  const typed = process.env[name];
  for (const variable of [name, SIGNING_KEY_VARIABLE]) delete process.env[variable];
  return typed?.trim() || undefined;
}
