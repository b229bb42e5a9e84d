import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { type FoundFile, readText, type SaveFacts, userCacheFolder } from "@cache-presets/core";
import { mayHoldSecret, noticeRewrites, packagesByUse, type Tool } from "./tool.ts";

/** Before 23.3 an answer is one file in `http`, with its headers last. Since then its body is a second file. */
const ANSWER = /^(http(?:-v2)?\/(?:.\/){5}[0-9a-f]{56})(\.body)?$/;

const isHeaders = (relative: string): boolean => relative.startsWith("http-v2/") && !relative.endsWith(".body");

/** Overwrites the text that starts here. In MessagePack it follows a few bytes that give its length. */
function blankText(bytes: Buffer, at: number): void {
  const type = bytes.readUInt8(at);
  const width = type < 0xd9 ? 0 : 2 ** (type - 0xd9);
  const start = at + 1 + width;
  bytes.fill("x", start, start + (width ? bytes.readUIntBE(at + 1, width) : type & 0x1f));
}

/** Takes the cookies out of an answer, or gives a reason to leave it out. Load balancers set one on every download. */
function cleanAnswer(name: string, files: readonly FoundFile[], facts: SaveFacts): string | undefined {
  const head = files.find((file) => file.relative === name);
  if (!head || (name.startsWith("http-v2") && files.length < 2)) return "it is incomplete";
  if (head.restored) return undefined;
  const bytes = readFileSync(head.path);
  const start = Math.max(0, bytes.lastIndexOf("\xa7headers", undefined, "latin1"));
  const headers = bytes.toString("latin1", start);
  if (!headers.includes("\xa6status\xcc\xc8") || /content-type.{1,2}[\w/.+-]*(html|json)/is.test(headers))
    return "the index's answers go stale";
  // The request's own headers are there if the answer varies with them.
  if (/(\xadauthorization|\xa6cookie)[^\xc0]/i.test(headers)) return "it holds a credential";
  const cookies = [...headers.matchAll(/\xaaset-cookie/gi)];
  for (const { index, 0: title } of cookies) blankText(bytes, start + index + title.length);
  if (cookies.length > 0) facts.rewrite(head.path, bytes, head.mtimeMs);
  return undefined;
}

function objectionToWheel(_: string, files: readonly FoundFile[]): string | undefined {
  const origin = files.find((file) => file.relative.endsWith("/origin.json"));
  const address = origin && /"url":\s*"([^"]*)"/.exec(readText(origin.path) ?? "")?.[1];
  // pip files the wheel of a local archive under its path alone.
  if (!address || !/^(https?|ssh):/.test(address)) return "it may have been built from this machine's files";
  return mayHoldSecret(address.replace("ssh://git@", "ssh://")) ? "its address may hold a secret" : undefined;
}

function configured(file: string): string | undefined {
  const sections = (readText(file) ?? "").split(/^\s*(?=\[)/m);
  const [install, global] = ["[install]", "[global]"].map((title) => {
    const text = sections.find((section) => section.startsWith(title)) ?? "";
    return /^\s*cache[-_]dir[ \t]*[=:][ \t]*(.*\S)/im.exec(text)?.[1];
  });
  return install ?? global;
}

const partsOf = (name: string): Pick<Tool, "downloads" | "built"> => ({
  downloads: (path) => ({
    root: {
      name,
      path,
      skip: (relative) => !/^http(-v2)?(\/.){0,5}$/.test(relative) && !ANSWER.test(relative),
      namedByContent: isHeaders,
    },
    select(facts) {
      noticeRewrites(facts, isHeaders);
      return packagesByUse(
        facts,
        ({ relative }) => ANSWER.exec(relative)?.[1],
        (answer, files) => cleanAnswer(answer, files, facts),
      );
    },
  }),

  built: (path) => ({
    root: { name, path, skip: (relative) => !/^wheels(\/|$)/.test(relative) },
    select: (facts) =>
      packagesByUse(
        facts,
        (file) => (file.type === "file" ? posix.dirname(file.relative) : undefined),
        objectionToWheel,
      ),
  }),
});

export const pip: Tool = {
  findCache(_, { env, home, resolve }) {
    const windows = process.platform === "win32";
    const name = windows ? "pip.ini" : "pip.conf";
    const folders = [
      env.VIRTUAL_ENV,
      join(home, "Library", "Application Support", "pip"),
      join((windows ? env.APPDATA : env.XDG_CONFIG_HOME) || join(home, ".config"), "pip"),
      join(home, windows ? "pip" : ".pip"),
      windows ? join(env.ProgramData ?? home, "pip") : "/etc",
    ];
    const files = [env.PIP_CONFIG_FILE, ...folders.map((folder) => folder && join(folder, name))];
    const chosen = env.PIP_CACHE_DIR || files.map((file) => file && configured(resolve(file))).find(Boolean);
    return resolve(chosen || join(userCacheFolder(env), "pip", windows ? "Cache" : ""));
  },
  ...partsOf("pip"),
};

/** It runs a pip of its own, with a cache of its own. */
export const pipenv: Tool = {
  findCache: (_, { env, resolve }) =>
    resolve(
      env.PIPENV_CACHE_DIR || join(userCacheFolder(env), "pipenv", process.platform === "win32" ? "pipenv/Cache" : ""),
    ),
  ...partsOf("pipenv"),
};
