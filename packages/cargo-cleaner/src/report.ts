import { describeBytes } from "./bytes.ts";
import { groupBy } from "./groups.ts";
import { type Plan, type PlannedUnit, totalSize } from "./plan.ts";

/** What the command found and did. `--json` prints it as it is. */
export interface Report extends Plan {
  readonly kind: "target" | "home";
  readonly directories: readonly string[];
  readonly lockFiles: readonly string[];
  readonly notes: readonly string[];
  readonly applied: boolean;
}

const listedPerReason = 10;

/** Groups the units by reason, the largest first. Only `all` lists every one. */
export function formatReport(report: Report, all: boolean): string {
  if (report.directories.length === 0) return "Nothing has been built here.\n";
  const dropped = report.units.filter((unit) => unit.verdict === "dropped");
  const kept = report.units.filter((unit) => unit.verdict !== "dropped");
  const unlisted = all ? Number.POSITIVE_INFINITY : 0;
  const paragraphs = [
    [
      ...report.directories.map((path) => `Directory: ${path}`),
      ...report.lockFiles.map((path) => `Lock file: ${path}`),
      ...report.notes.map((note) => `Note: ${note}`),
    ],
    formatGroups(report.applied ? "Deleted" : "Drop", dropped, Math.max(unlisted, listedPerReason)),
    formatGroups(report.applied ? "Kept" : "Keep", kept, unlisted),
    [conclusion(report, dropped.length)],
  ];
  const text = paragraphs.filter((lines) => lines.length > 0).map((lines) => lines.map(printable).join("\n"));
  return `${text.join("\n\n")}\n`;
}

function formatGroups(verb: string, units: readonly PlannedUnit[], limit: number): string[] {
  return [...groupBy(units, (unit) => unit.reason)]
    .sort(([, a], [, b]) => totalSize(b) - totalSize(a))
    .flatMap(([reason, group]) => {
      const listed = group.toSorted((a, b) => b.size - a.size).slice(0, limit);
      const more = group.length - listed.length;
      return [
        `${verb} ${describeBytes(totalSize(group))} in ${group.length} ${group.length === 1 ? "unit" : "units"}: ${reason}`,
        ...listed.map((unit) => `${describeBytes(unit.size).padStart(10)}  ${unit.name}`),
        ...(listed.length > 0 && more > 0 ? [`${" ".repeat(12)}and ${more} more, which --verbose lists`] : []),
      ];
    });
}

function conclusion({ kind, applied, keptBytes, droppedBytes }: Report, dropped: number): string {
  const share = `${describeBytes(droppedBytes)} of ${describeBytes(droppedBytes + keptBytes)}`;
  if (dropped === 0) return `Nothing to drop. ${describeBytes(keptBytes)} kept.`;
  if (applied) return `Freed ${share}.`;
  if (kind === "home") return `${share} is not worth caching. Nothing is ever deleted from a Cargo home.`;
  return `${share} can go. Nothing was deleted: add --apply to do so.`;
}

/** File names may hold control characters, which a terminal would obey. */
function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, "?");
}
