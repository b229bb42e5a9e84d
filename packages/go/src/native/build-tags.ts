/** Systems and processors are chosen by GOOS and GOARCH, and the rest by go itself: nobody gives these as tags. */
const BUILT_IN =
  /^(aix|android|darwin|dragonfly|freebsd|illumos|ios|js|linux|netbsd|openbsd|plan9|solaris|wasip1|windows|zos|unix|386|amd64|arm|arm64|loong64|mips(64)?(le)?|ppc64(le)?|riscv64|s390x|wasm|cgo|gc|gccgo|race|msan|asan|.*\..*)$/;

const NEGATION = /!\s*(\([^)]*\)|[\w.]+)/g;

const tagsIn = (text: string): string[] => text.match(/[\w.]+/g)?.filter((tag) => !BUILT_IN.test(tag)) ?? [];
const constraintOf = (source: string): string => /^\/\/go:build (.*)/m.exec(source)?.[1] ?? "";

/** The tags that bring a Go file into its package. */
export function includingTags(source: string): string[] {
  return tagsIn(constraintOf(source).replace(NEGATION, ""));
}

/** The tags that leave it out. */
export function excludingTags(source: string): string[] {
  return constraintOf(source).match(NEGATION)?.flatMap(tagsIn) ?? [];
}

/** The tags on which a Go file's `#cgo` lines depend. */
export function directiveTags(source: string): string[] {
  const conditions = Array.from(source.matchAll(/#cgo[ \t]+([^:\n]*)[ \t]\S+:/g), ([, condition = ""]) => condition);
  return conditions.flatMap(tagsIn);
}
