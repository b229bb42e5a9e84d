import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { ACTIONS, releaseAction } from "../../../scripts/actions.ts";
import { temporaryFolder } from "../rig.ts";
import { EARLY_FLOOR, FLOOR } from "./floor.ts";
import { LIMIT, NO_CACHE } from "./results.ts";

export interface Contender {
  readonly name: string;
  readonly action?: { readonly uses: string; readonly with: Record<string, string> };
  readonly keepsDisk?: boolean;
  /** For a floor: the contender whose transfers it repeats. */
  readonly follows?: string;
}

export interface ContenderOptions {
  /** Each `NAME=PRESET` or `NAME=PATH`. */
  readonly action: readonly string[];
  /** Each `NAME:INPUT=VALUE`. */
  readonly with: readonly string[];
  readonly only?: readonly string[];
  readonly floor?: string;
}

export function assignment(text: string, flag: string): [name: string, value: string] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new Error(`${flag} takes NAME=VALUE, not "${text}".`);
  return [name.trim(), value.trim()];
}

async function actionFolder(source: string): Promise<string> {
  if (ACTIONS.includes(source)) return releaseAction(source, temporaryFolder());
  if (["action.yml", "action.yaml"].some((file) => existsSync(join(source, file)))) return resolve(source);
  throw new Error(`"${source}" is neither one of ${ACTIONS.join(", ")} nor a folder with an action.yml.`);
}

export async function readContenders(options: ContenderOptions): Promise<Contender[]> {
  const contenders: Contender[] = [{ name: LIMIT, keepsDisk: true }];
  for (const [name, source] of options.action.map((text) => assignment(text, "--action"))) {
    if ([NO_CACHE, FLOOR, EARLY_FLOOR].includes(name) || contenders.some((one) => one.name === name))
      throw new Error(`Two contenders are named "${name}".`);
    contenders.push({ name, action: { uses: await actionFolder(source), with: {} } });
  }
  contenders.push({ name: NO_CACHE });
  for (const [target, value] of options.with.map((text) => assignment(text, "--with"))) {
    const [name, input] = target.split(":");
    const action = contenders.find((one) => one.name === name)?.action;
    if (!action || !input) throw new Error(`--with takes NAME:INPUT=VALUE for an --action's NAME, not "${target}".`);
    action.with[input] = value;
  }
  const isChosen = ({ name }: Contender): boolean => options.only?.includes(name) ?? true;
  if (options.floor !== undefined) {
    const [kept, ...others] = contenders.filter(isChosen);
    if (!others.some(({ name, action }) => name === options.floor && action))
      throw new Error(`--floor takes the name of an --action that runs after a kept disk, not "${options.floor}".`);
    for (const name of [FLOOR, EARLY_FLOOR]) contenders.push({ ...kept, name, follows: options.floor });
  }
  const names = contenders.map(({ name }) => name);
  const unknown = options.only?.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new Error(`--only takes ${names.join(", ")}, not "${unknown}".`);
  return contenders.filter(isChosen);
}
