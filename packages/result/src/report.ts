import { type Host, html } from "@cache-presets/core";
import type { Verdict } from "./verdict.ts";

export interface Report {
  readonly title: string;
  readonly text: string;
  /** The verdict that the text speaks of. */
  readonly source?: Verdict;
  readonly level?: "info" | "warn" | "fail";
}

/** Says one thing, in the log and in the job summary. */
export function report(host: Host, { title, text, source, level = "info" }: Report): void {
  const run = source && `${source.ref}, ${source.time.slice(0, 16).replace("T", " ")} UTC`;
  const line = `${title}: ${text}.${run ? ` That run: ${[run, source.runUrl].filter(Boolean).join(", ")}` : ""}`;
  if (level === "fail") host.fail(line);
  else host.log[level](line);
  const link = run && (source.runUrl ? `[${html(run)}](${source.runUrl})` : html(run));
  host.summary(`**${title}:** ${html(text)}.${link ? ` That run: ${link}.` : ""}\n`);
}
