import { type Input, input } from "@cache-presets/core";
import { NAMES, type Name } from "./ecosystems.ts";

export interface Choice {
  readonly picked: readonly Name[];
  readonly leftOut: readonly Name[];
}

const words = input.words({
  description: `Without \`path\`: the presets to run, in place of those that are found. \`!NAME\` leaves one out. The names are ${NAMES.join(", ")}.`,
});

export const presets: Input<Choice> = {
  ...words,
  accepts: `names of presets, each with "!" before it to leave it out: ${NAMES.join(", ")}`,
  parse(text: string): Choice | undefined {
    const given = words.parse(text.toLowerCase().replaceAll(",", " "))?.filter(Boolean) ?? [];
    const leftOut = NAMES.filter((name) => given.includes(`!${name}`));
    const picked = NAMES.filter((name) => given.includes(name) && !leftOut.includes(name));
    const isKnown = (word: string): boolean => NAMES.some((name) => name === word.replace(/^!/, ""));
    return given.every(isKnown) ? { picked, leftOut } : undefined;
  },
};
