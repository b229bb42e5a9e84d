/** `npm test` must pass for an ordinary user who has only Node and git. */
export function refuseInShortSuite(tools: readonly string[]): void {
  if (process.env.TEST_SUITE !== "short") return;
  throw new Error(`This file needs ${tools.join(", ")}. Take it out of "short" in its package's vitest.config.ts.`);
}
