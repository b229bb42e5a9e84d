/** One command of a build. All paths are absolute. */
export interface Step {
  /** The first one names the step. A custom target's is never on disk. */
  readonly outputs: readonly [string, ...string[]];
  /** Those that the build files declare. */
  readonly inputs: readonly string[];
  readonly command: string;
  /** Where the command runs. */
  readonly cwd: string;
  /** A `script` runs commands of the project's own, which may read and write more than they declare. */
  readonly kind: "compile" | "link" | "script";
  /** Where it lists what else it read. */
  readonly depfile?: string;
}

/** What a build tool remembers of a step that ran. */
export interface Run {
  /** From the depfile. `undefined` if there is none. */
  readonly headers?: readonly string[];
  /** Ninja's hash of the command. */
  readonly stamp?: string;
  readonly durationMs?: number;
}

/** A configured build folder, as its build tool sees it. */
export interface Graph {
  readonly steps: readonly Step[];
  /** What CMake says that it read. */
  readonly listFiles: readonly string[];
  /** When the first build began at the earliest, and when the last one ended. */
  span(): { readonly startMs: number; readonly endMs: number };
  /** From the tool's records, for each step that may have run. */
  runs(): Map<Step, Run>;
  /** Makes the tool believe that these steps ran at this time. */
  remember(runs: ReadonlyMap<Step, Run>, timeMs: number): void;
}
