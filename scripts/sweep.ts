/** Whether to run every variation of a kind of test. CI runs a sample of each kind. */
export const SWEEP = Boolean(process.env.SWEEP);

/** The cases of a table: `sample` always, and `rest` with `SWEEP=1`. */
export function sweep<Case>(sample: readonly Case[], rest: readonly Case[]): Case[] {
  return SWEEP ? [...sample, ...rest] : [...sample];
}
