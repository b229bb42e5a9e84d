// Some snapshots of format 2 have `claims`: units that were saved on the condition that a restore checks certain facts.
// Nothing checks them now. So a unit that rests on any fact is passed over, and the tool builds it again.
import { type Manifest, parentOf } from "./manifest.ts";

export function withoutOldClaims({ claims, ...manifest }: Manifest): Manifest {
  if (!claims) return manifest;
  const { units } = claims;
  const sound = new Set<unknown>(units.filter(({ facts }) => facts === ""));
  for (let before = -1; before !== sound.size; ) {
    before = sound.size;
    for (const unit of units) if (!unit.needs.every((index) => sound.has(units[index]))) sound.delete(unit);
  }
  const held = new Set(units.flatMap((unit) => (sound.has(unit) ? unit.paths : [])));
  const gone = new Set(units.flatMap((unit) => (sound.has(unit) ? [] : unit.paths)));
  const kept = new Set<string>();
  // Parents come before their children. A directory stands for all below it, and stays while anything in it does.
  for (const { path } of manifest.entries) {
    if (held.has(parentOf(path))) held.add(path);
    if (gone.has(parentOf(path))) gone.add(path);
    if (gone.has(path) && !held.has(path)) continue;
    for (let name = path; name !== "" && !kept.has(name); name = parentOf(name)) kept.add(name);
  }
  return { ...manifest, entries: manifest.entries.filter(({ path }) => kept.has(path)) };
}
