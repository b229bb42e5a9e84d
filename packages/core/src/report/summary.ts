import { formatBytes, html } from "../system/text.ts";
import {
  describeLeftOut,
  describeOrigin,
  describeSizes,
  describeTransfer,
  describeVerification,
  formatSeconds,
  type JobReport,
  type LayerReport,
  type SaveReport,
} from "./report.ts";

const BAR_WIDTH = 16;
const LEGEND = "█ reused &nbsp; ▒ new &nbsp; ░ pruned. Sizes are before compression, transfers after it.";
/** Keeps a summary far below the runner's 1 MiB, however many parts changed. */
const LONGEST_CAUSE = 600;

/** Summaries lose their styles, so the bar is made of characters. */
function bar({ reused, added, pruned }: SaveReport, scale: number): string {
  const cells = (bytes: number, cell: string): string =>
    cell.repeat(bytes > 0 ? Math.max(1, Math.round((BAR_WIDTH * bytes) / scale)) : 0);
  return `<code>${cells(reused, "█")}${cells(added, "▒")}${cells(pruned, "░")}</code>`;
}

function row({ key, restore, save }: LayerReport, scale: number): string {
  const { from } = restore;
  const stored = save?.outcome === "saved" || save?.outcome === "unchanged";
  const cells = [
    html(key.layer),
    from ? `${formatBytes(from.bytes)} from ${html(describeOrigin(from))}` : restore.id ? "found" : "nothing",
    from ? describeTransfer(restore) : "",
    save?.outcome === "saved" ? describeTransfer(save) : save?.outcome === "unchanged" ? "unchanged" : "not saved",
    stored ? `${bar(save, scale)}<br>${describeSizes(save)}` : "",
  ];
  const unbroken = (cell: string): string => cell.replace(/(\d) ([kMGT]?B|s)\b/g, "$1&nbsp;$2");
  return `<tr>${cells.map((cell) => `<td>${unbroken(cell)}</td>`).join("")}</tr>`;
}

function headline({ preset, layers, notSaved, restoreSeconds, saveSeconds }: JobReport): string {
  const sum = (bytes: (layer: LayerReport) => number | undefined): number =>
    layers.reduce((all, layer) => all + (bytes(layer) ?? 0), 0);
  const outcome = { hit: "hit", partial: "partial hit", miss: "miss", skipped: "not restored" }[
    layers[0]?.restore.outcome ?? "miss"
  ];
  const restored = sum((layer) => layer.restore.from?.bytes);
  const uploaded = sum((layer) => layer.save?.transferred);
  const down = restored > 0 ? ` Restored ${formatBytes(restored)} in ${formatSeconds(restoreSeconds)}.` : "";
  const up = uploaded > 0 ? `Uploaded ${formatBytes(uploaded)} in ${formatSeconds(saveSeconds)}` : "Uploaded nothing";
  return `<b>${html(preset)} cache: ${outcome}.</b>${down} ${notSaved ? `Not saved: ${html(notSaved)}` : up}.`;
}

/** What a reader should see without unfolding anything. Layers with the same cause share a line. */
function remarks(layers: readonly LayerReport[]): string[] {
  const byCause = new Map<string, string[]>();
  for (const { key, restore, save, verification } of layers) {
    const notSaved =
      save?.outcome === "skipped" && !restore.causes.includes(save.reason ?? "") ? [`not saved: ${save.reason}`] : [];
    const causes = verification ? [describeVerification(verification)] : restore.causes;
    const cause = [...causes, ...notSaved, save && describeLeftOut(save)]
      .filter(Boolean)
      .join("; ")
      .slice(0, LONGEST_CAUSE);
    if (cause) byCause.set(cause, [...(byCause.get(cause) ?? []), key.layer]);
  }
  return [...byCause].map(([cause, names]) => `<li><b>${html(names.join(", "))}</b>: ${html(cause)}</li>`);
}

/** One line when all is well, the causes below it when not, and the details folded. */
export function jobSummary(report: JobReport): string {
  const unused = ({ restore, save }: LayerReport): boolean =>
    restore.id === undefined && (save?.outcome ?? "empty") === "empty";
  const layers = report.layers.filter((layer, index) => index === 0 || !unused(layer));
  const scale = Math.max(1, ...layers.map(({ save }) => (save ? save.reused + save.added + save.pruned : 0)));
  const notes = [...remarks(layers), ...(report.advice ? [`<li>${html(report.advice)}</li>`] : [])];
  const heads = ["Layer", "Restored", "Down", "Up", "Snapshot"].map((head) => `<th align="left">${head}</th>`);
  return [
    `<details><summary>${headline(report)}</summary><br>`,
    `<table><tr>${heads.join("")}</tr>`,
    ...layers.map((layer) => row(layer, scale)),
    `</table><sub>${LEGEND}</sub></details>`,
    ...(notes.length > 0 ? [`<ul>${notes.join("")}</ul>`] : []),
    "",
  ].join("\n");
}
