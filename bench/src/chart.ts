import { EARLY_FLOOR, FLOOR } from "./replay/floor.ts";
import { medians } from "./replay/medians.ts";
import { jobTime, LIMIT, NO_CACHE, type Results, type Standing } from "./replay/results.ts";
import { sum } from "./table.ts";

const WIDTH = 760;
const LEFT = 190;
const BAR = 380;
const ROW = 24;
const COLOURS = { ours: "#1f883d", limit: "#8c959f", peer: "#bc6c00", none: "#cf4a52" };

const escaped = (text: string): string => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const mean = ({ jobs }: Standing): number => sum(jobs, jobTime) / jobs.length;

function colourOf(contender: string): string {
  if ([LIMIT, FLOOR, EARLY_FLOOR].includes(contender)) return COLOURS.limit;
  if (contender === NO_CACHE) return COLOURS.none;
  return contender.startsWith("ours") ? COLOURS.ours : COLOURS.peer;
}

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${escaped(content)}</text>`;
}

/** One repository's bars, on a scale of their own. */
function panel(name: string, bars: readonly Standing[], top: number): string[] {
  const longest = Math.max(...bars.map(mean));
  const commits = Math.max(...bars.map(({ jobs }) => jobs.length));
  return [
    text(20, top + 16, `${name}, ${commits} commits`, 'font-weight="600"'),
    ...bars.flatMap((bar, index) => {
      const { contender, jobs } = bar;
      const [y, width] = [top + ROW * (index + 1), (BAR * mean(bar)) / longest];
      const note = jobs.length < commits ? ` (first ${jobs.length} only)` : "";
      return [
        text(LEFT - 10, y + 14, contender === LIMIT ? "limit (a kept disk)" : contender, 'text-anchor="end"'),
        `<rect x="${LEFT}" y="${y}" width="${width.toFixed(1)}" height="18" rx="2" fill="${colourOf(contender)}"/>`,
        text(LEFT + width + 8, y + 14, `${mean(bar).toFixed(1)} s${note}`),
      ];
    }),
  ];
}

/** It brings its own background, since an image cannot know the colour of the page that shows it. */
export function chart(replays: readonly Results[]): string {
  const title = "Mean job time after the first commit: restore, build and save";
  const parts = [text(20, 30, title, 'font-size="16" font-weight="600"')];
  let top = 46;
  for (const [name, bars] of medians(replays)) {
    if (bars.length === 0) throw new Error(`The replay of ${name} ended with its cold commit.`);
    parts.push(...panel(name, bars, top));
    top += ROW * (bars.length + 1) + 12;
  }
  const note = "Shorter is better. Each repository has its own scale. The cache service is a local stand-in.";
  const height = top + 30;
  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="14">`,
    `<title>${title}</title>`,
    "<style>text{fill:#1f2328}#page{fill:#fff}@media(prefers-color-scheme:dark){text{fill:#e6edf3}#page{fill:#0d1117}}</style>",
    `<rect id="page" width="${WIDTH}" height="${height}" rx="6"/>`,
    ...parts,
    text(20, top + 12, note, 'font-size="12"'),
    "</svg>",
  ].join("\n")}\n`;
}
