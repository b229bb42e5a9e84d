// What a job remembers of the presets that it does not use. It is empty files, so a manifest holds all of it.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { definePreset, digest, type Preset, type PresetContext, readText } from "@cache-presets/core";
import { presets } from "./choice.ts";
import type { Name } from "./ecosystems.ts";

/** The job has used a preset after it had not. Its steps have conditions, so that preset is always restored. */
const SOMETIMES = "sometimes";

/** An edited workflow may have other steps. */
function workflowOf({ env, job, resolve }: Pick<PresetContext, "env" | "job" | "resolve">): string {
  const path = /\.ya?ml$/.test(job.workflow) ? job.workflow : env.CI_CONFIG_PATH;
  return digest(path && readText(resolve(path)));
}

export class UnusedPresets {
  /** Whether this job used each preset, where that is sure. The save writes it down. */
  readonly used = new Map<Name, boolean>();
  #folder = "";
  #workflow = "";

  /** Restores and saves the record. */
  readonly preset: Preset = definePreset({
    name: "cache",
    description: "Finds a repository's ecosystems, and caches them all.",
    inputs: { presets },
    common: () => ({ exclude: [], verify: false }),
    layers: async (context) => {
      this.#folder = join(context.scratch, "unused");
      this.#workflow = await context.remember("workflow", () => workflowOf(context));
      const roots = [{ name: "unused", path: this.#folder }];
      return [{ name: "unused", kind: "build", times: "aged", borrow: false, roots, beforeSave: () => this.#write() }];
    },
  });

  has(name: Name): boolean {
    return this.#folder !== "" && existsSync(join(this.#folder, `${name}.${this.#workflow}`));
  }

  #write(): void {
    for (const [name, used] of this.used) {
      if (used !== this.has(name) || existsSync(join(this.#folder, `${name}.${SOMETIMES}`))) continue;
      mkdirSync(this.#folder, { recursive: true });
      for (const file of readdirSync(this.#folder)) if (file.startsWith(`${name}.`)) rmSync(join(this.#folder, file));
      writeFileSync(join(this.#folder, `${name}.${used ? SOMETIMES : this.#workflow}`), "");
    }
  }
}
