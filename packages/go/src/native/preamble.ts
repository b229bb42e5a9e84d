const TOKEN = /(\s*)(\/\/.*|\/\*[\s\S]*?\*\/|"[^"\n]*"|`[^`]*`|\w+|\S)/g;

/** The C code in a Go file: the comments right above each `import "C"`, less their `#cgo` lines. */
export function preambleOf(source: string): string {
  const code: string[] = [];
  let comments: string[] = [];
  let aboveImport: string[] = [];
  let afterCode = false;
  for (const [, space = "", token = ""] of source.matchAll(TOKEN)) {
    const lineEnds = space.split("\n").length - 1;
    if (lineEnds > 1) comments = [];
    if (/^\/[/*]/.test(token)) {
      if (afterCode && lineEnds === 0) continue;
      comments.push(token.startsWith("//") ? token.slice(2) : token.slice(2, -2));
      afterCode = false;
      continue;
    }
    if (["const", "func", "type", "var"].includes(token)) break;
    if (token === "import") aboveImport = comments;
    if (token === '"C"' || token === "`C`") code.push(...(comments.length > 0 ? comments : aboveImport));
    comments = [];
    afterCode = true;
  }
  return code.join("\n").replace(/^[ \t]*#cgo[ \t].*/gm, "");
}
