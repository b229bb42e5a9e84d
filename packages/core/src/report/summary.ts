import { html } from "../system/text.ts";
import { formatSeconds, type JobReport, restoreLines, saveLines } from "./report.ts";
import { causesOf, describeCause, headline, wasteOf } from "./tally.ts";

const BAR_WIDTH = 28;
/** These keep a summary far below the runner's 1 MiB, however much changed. */
const [LONGEST_LINE, MOST_CAUSES] = [800, 10];

/** Each run's cost to the left, and what it saved to the right. Summaries lose their styles, so the bars are text. */
function chart({ jobs }: JobReport): string {
  const scale = BAR_WIDTH / Math.max(1, ...jobs.flatMap(({ savedMs = 0, costMs }) => [savedMs, costMs]));
  const bar = (ms: number, cell: string): string => cell.repeat(Math.ceil(ms * scale));
  const rows = jobs.map(({ commit, reused, built, savedMs, costMs }, index) => [
    index === jobs.length - 1 ? "this run" : commit.replace(/\W/g, ""),
    reused + built > 0 ? `${reused} of ${reused + built}` : "",
    `${formatSeconds(costMs / 1000)} ${bar(costMs, "░")}`,
    savedMs ? `${bar(savedMs, "█")} ${formatSeconds(savedMs / 1000)}` : "",
  ]);
  rows.unshift(["", "reused", "cost ", " saved"].map((head, at) => (rows.some((cells) => cells[at]) ? head : "")));
  const widths = [0, 1, 2].map((at) => Math.max(...rows.map((cells) => cells[at]?.length ?? 0)));
  const lines = rows.map((cells) => `${widths.map((width, at) => cells[at]?.padStart(width)).join("   ")}│${cells[3]}`);
  return jobs.length > 1 ? `<pre>${lines.join("\n")}</pre>` : "";
}

function list(lines: readonly string[]): string {
  return lines[0] ? `<ul>${lines.map((line) => `<li>${html(line.slice(0, LONGEST_LINE))}</li>`).join("")}</ul>` : "";
}

/** What the cache did, what stood in its way, and the last runs. What went as it should is folded. */
export function jobSummary(report: JobReport): string {
  const [what, worth] = headline(report);
  const causes = causesOf(report.layers).slice(0, MOST_CAUSES).map(describeCause);
  const lines = [...restoreLines(report.layers), ...saveLines(report)];
  const isSaid = (text: string): boolean => causes.some((cause) => text.endsWith(cause.slice(cause.indexOf(": "), -1)));
  const remarks = lines.filter(({ text, level }) => level === "remark" && !isSaid(text));
  const rest = lines.filter((line) => line.level !== "debug" && !remarks.includes(line));
  const shown = list([...wasteOf(report), ...causes, ...remarks.map(({ text }) => text)]);
  const folded = rest[0] ? `<details><summary>Layers</summary>${list(rest.map(({ text }) => text))}</details>` : "";
  return `<p><b>${html(`${report.preset}: ${what}`)}</b> ${worth}</p>${shown}${chart(report)}${folded}\n`;
}
