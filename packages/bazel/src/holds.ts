// Makes whoever opens a file wait, through Linux's file leases. They reach into containers and across users, and the
// kernel ends them when their process dies, or after a reader has waited for 45 s. So nobody can wait for ever.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

/**
 * Node has no `fcntl`. This takes a write lease (1024, 1) on each file that it is told of, up to an empty line, and
 * answers with one. From then on it lets go of each file that it is told of, and names each whose lease (1025) a reader
 * is waiting for. It ends with its input.
 */
const HOLDER = String.raw`
$| = 1;
$SIG{IO} = sub { $opened = 1 };
vec($input, 0, 1) = 1;
while (1) {
  if ($opened) {
    $opened = 0;
    while (($name, $file) = each %unwanted) {
      next if fcntl($file, 1025, 0) == 1;
      delete $unwanted{$name};
      print "$name\n";
    }
  }
  next if select($readable = $input, undef, undef, 0.05) < 1;
  sysread(STDIN, $text, 65536, length $text) or exit;
  @names = split /\n/, $text, -1;
  $text = pop @names;
  for $name (@names) {
    if ($ready) { delete $unwanted{$name}; close delete $held{$name} if $held{$name} }
    elsif ($name eq "") { $ready = 1; print "\n" }
    else {
      open($held{$name}, "<", $name) and fcntl($held{$name}, 1024, 1) or die "$!\n";
      $unwanted{$name} = $held{$name};
    }
  }
}`;

export interface Holds {
  release(name: string): void;
  releaseAll(): void;
}

/**
 * Holds all of these files of `folder`, or throws and holds none. This process must not open them either.
 * @param onWanted is told once of each file that somebody waits for.
 */
export function holdFiles(folder: string, names: readonly string[], onWanted: (name: string) => void): Promise<Holds> {
  const holder = spawn("perl", ["-e", HOLDER], { cwd: folder, env: { PATH: process.env.PATH } });
  const holds: Holds = {
    release: (name) => void holder.stdin.write(`${name}\n`),
    releaseAll: () => void holder.stdin.end(),
  };
  // Once it has ended, nothing is held.
  holder.stdin.on("error", () => undefined).write([...names, "", ""].join("\n"));
  return new Promise((resolve, reject) => {
    let cause = "";
    holder.stderr.on("data", (text) => (cause += text));
    holder.on("error", reject).on("close", () => reject(new Error(`files cannot be held: ${cause.trim()}`)));
    createInterface(holder.stdout).on("line", (name) => (name ? onWanted(name) : resolve(holds)));
  });
}
