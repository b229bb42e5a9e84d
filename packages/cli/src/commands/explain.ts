import { type Explanation, explain, formatBytes, type KeyParts, type Preset } from "@cache-presets/core";
import { withHost } from "../job/host.ts";
import type { Flags } from "../terminal/flags.ts";
import { columns, printJson, printLines } from "../terminal/text.ts";

type LayerExplanation = Explanation["layers"][number];

const OUTCOMES: Readonly<Record<LayerExplanation["outcome"], string>> = {
  hit: "would be restored",
  partial: "would be restored from a near match",
  miss: "nothing would be restored",
  skipped: "would be left as it is",
};

function section(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [`  ${title}`, ...lines.map((line) => `    ${line}`)] : [];
}

function partLines(parts: KeyParts): string[] {
  return columns(Object.entries(parts).filter(([, value]) => value !== ""));
}

function matchLines({ match }: LayerExplanation): string[] {
  if (!match) return [];
  return partLines({
    "found by": match.level,
    in: match.store,
    saved: match.savedAt,
    on: match.ref,
    commit: match.commit.slice(0, 12),
    job: match.savedBy,
    size: `${formatBytes(match.bytes)} in ${match.files} files`,
  });
}

function layerLines(layer: LayerExplanation): string[] {
  const { key, causes } = layer;
  return [
    "",
    `${key.layer}: ${OUTCOMES[layer.outcome]}${causes.length > 0 ? ` (${causes.join("; ")})` : ""}`,
    ...section("Snapshot", matchLines(layer)),
    ...section("Directories", layer.roots),
    ...section("Required key parts", partLines({ platform: key.system, ...key.required })),
    ...section("Preferred key parts", partLines({ job: key.job, ...key.variant, ...key.preferred })),
    ...section(
      "Cascade",
      layer.cascade.map(({ name }, index) => `${index + 1}. ${name}`),
    ),
  ];
}

export async function explainPreset(preset: Preset, flags: Flags, json: boolean): Promise<void> {
  const explanation = await withHost(flags, (host) => explain(preset, host));
  if (json) return printJson(explanation);
  const { stores, readable, ref, layers } = explanation;
  return printLines([
    ...columns([
      ["Store", stores.join(", then ")],
      ["Reads", readable.join(", then ")],
      ["Writes", ref],
    ]),
    ...(layers.length > 0 ? layers.flatMap(layerLines) : ["", "There is nothing to cache here."]),
  ]);
}
