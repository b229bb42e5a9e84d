import { commonInputs, commonOutputs } from "./preset/common-inputs.ts";
import type { InputSpecs } from "./preset/inputs.ts";
import { checked } from "./preset/mistakes.ts";
import type { Preset, PresetDefinition } from "./preset/preset.ts";
import { definitionShape } from "./preset/shapes.ts";
import { printRestore, printSave } from "./report/print.ts";
import { restorePreset } from "./restore/restore.ts";
import { savePreset } from "./save/save.ts";

/** Turns the description of a tool's caches into an action. */
export function definePreset<const Specs extends InputSpecs = Record<never, never>>(
  own: PresetDefinition<Specs>,
): Preset {
  // The steps parse `preset.inputs`, so they hand the definition the very inputs that it declared.
  const definition = checked("definePreset(…)", definitionShape, own);
  const preset: Preset = {
    name: definition.name,
    description: definition.description,
    inputs: { ...definition.inputs, ...commonInputs, ...definition.inputs },
    outputs: commonOutputs,
    definition,
    async main(host) {
      printRestore(host, []);
      const restored = await restorePreset(preset, host);
      printRestore(host, [restored]);
      await restored.setUp();
    },
    post: async (host, status) => printSave(host, [await savePreset(preset, host, status)]),
  };
  return preset;
}
