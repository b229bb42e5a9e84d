// The files in which well-known tools keep credentials, for folders that a user has listed whole.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import type { Root } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { digest } from "../system/digest.ts";
import { readText, statOf, unlessUnreadable } from "../system/files.ts";
import { programToStart } from "../system/tool.ts";

const endings = (...names: string[]): RegExp => new RegExp(`/(${names.join("|").replaceAll(".", "\\.")})$`, "i");

/** They hold nothing else. */
const CREDENTIALS = endings(
  "[^/]*cargo[^/]*/credentials(.toml)?",
  ".git-credentials|git/credentials|git-credentials-[^/]*.config",
  "[._]netrc|.pypirc|.pgpass|.vault-token",
  ".m2/settings-security.xml|.(sbt|ivy2)/.credentials",
  ".aws/credentials|.aws/(sso|cli)/cache/[^/]+|.azure/(msal_token_cache|accessTokens).json",
  "gcloud/((credentials|access_tokens).db|application_default_credentials.json)|gha-creds-[^/]*.json",
  ".ssh/id_[^/.]+|.kube/config|gh/hosts.yml|.?gem/credentials|credentials.tfrc.json",
  "(.?composer|containers)/auth.json|pypoetry/auth.toml|uv/credentials/credentials.toml",
  "huggingface/(stored_tokens|token)|.(pub-cache|conan2)/credentials.json|dart/pub-(tokens|credentials).json",
);
/** They hold settings, and sometimes credentials among them. */
const SETTINGS = endings(
  ".npmrc|.yarnrc(.yml)?|.?bunfig.toml|pnpm/rc",
  "[^/]*(m2|maven)[^/]*/settings.xml|gradle.properties",
  "[^/]*cargo[^/]*/config(.toml)?|pip.(conf|ini)|uv.toml|.condarc",
  ".docker/config.json|nuget.config|.bundle/config|.gitconfig|git/config|.terraformrc",
  "helm/(repositories.yaml|registry/config.json)|.hex/hex.config",
);
const GIT_CONFIG = /\.git\/((modules|worktrees)\/.+\/)?config(\.worktree)?$/;
/** What a published package holds is no secret of the job's, and its tool may check that all of it is there. */
const IN_A_PACKAGE =
  /\/(node_modules|site-packages|pkg\/mod|registry\/src|git\/checkouts|vendor|gems|\.pub-cache)\/.+\//;

/** A setting whose value is taken from a variable. */
const FROM_A_VARIABLE = /<(\w+)>\s*\$\{[^}]*\}\s*<\/\1>|^[^\n<]*[=:]\s*["']?\$\{[^}\n]*\}["']?\s*$/gm;
const SECRET =
  /passw|passphrase|token|secret|_auth|"auth"|authident|authorization|api.?key|:\/\/[^/\s]+@|^BUNDLE_\w+__\w+: "?[^\s/]+:/im;
const GIT_SECRET = /^\s*extraheader\s*=.*\n?|(?<=https?:\/\/)[^/\s"]+@/gim;

function textOf(path: string): string {
  return unlessUnreadable(() => (statOf(path)?.isFile() ? readText(path) : undefined)) ?? "";
}

/** Then the repository holds the same bytes. No filter runs, so what git-crypt has decrypted differs. */
function isAsCommitted(path: string): boolean {
  const args = ["-c", "safe.directory=*", "cat-file", "blob", `HEAD:./${basename(path)}`];
  const git = programToStart("git", process.env);
  const result = git === undefined ? git : spawnSync(git, args, { cwd: dirname(path) });
  return result?.status === 0 && new TextDecoder().decode(result.stdout).replace(/\r\n?/g, "\n") === textOf(path);
}

/**
 * Keeps credentials out of a root's snapshots, and a restore from replacing them. A repository is of no use without its
 * configuration, so that is saved less its credentials.
 * @param listed the name of a file that the user has asked for
 */
export function withoutCredentials(
  root: Root,
  listed: string,
  { step, log, scratch, workspace }: Pick<PresetContext, "step" | "log" | "scratch" | "workspace">,
): Root {
  const told = new Set<string>();
  const tell = (message: string): void => {
    if (step === "save" && !told.has(message)) log.info(message);
    told.add(message);
  };
  // A repository may have the name of a folder of packages.
  const checkout = workspace.replaceAll(sep, "/");
  const top = root.path.replaceAll(sep, "/").replace(/\/$/, "");
  const pathOf = (relative: string): string => `${top}/${relative}`;

  function cleanGitConfig(path: string): string | undefined {
    const text = GIT_CONFIG.test(path) ? textOf(path) : "";
    const clean = text.replace(GIT_SECRET, "");
    return clean === text ? undefined : clean;
  }

  function holdsCredentials(path: string): boolean {
    if (step !== "save" && path.includes("config") && cleanGitConfig(path) !== undefined) return true;
    if (IN_A_PACKAGE.test(path.replace(checkout, "")) || basename(path) === listed) return false;
    // Windows PowerShell writes UTF-16, in which every other byte is zero.
    const settings = SETTINGS.test(path) ? textOf(path).replaceAll("\0", "").replace(FROM_A_VARIABLE, "") : "";
    if (!CREDENTIALS.test(path) && !SECRET.test(settings)) return false;
    return !path.startsWith(`${checkout}/`) || (statOf(path) !== undefined && !isAsCommitted(path));
  }

  return {
    ...root,
    skip(relative, type) {
      if (root.skip?.(relative, type)) return true;
      if (type !== "file" || !holdsCredentials(pathOf(relative))) return false;
      tell(`Left out ${pathOf(relative)}, which holds credentials. To cache it all the same, list it by name.`);
      return true;
    },
    standIn(relative) {
      const clean = relative.includes("config") ? cleanGitConfig(pathOf(relative)) : undefined;
      if (clean === undefined || basename(relative) === listed) return undefined;
      tell(`Left git's credentials out of ${pathOf(relative)}.`);
      const copy = join(scratch, `git-config-${digest(clean)}`);
      writeFileSync(copy, clean);
      return copy;
    },
  };
}
