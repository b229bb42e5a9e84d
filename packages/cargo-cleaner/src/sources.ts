import { type Build, type BuildWorkspace, readBuilds } from "./builds.ts";

export interface SourceOptions extends Omit<BuildWorkspace, "root"> {
  readonly directories: readonly string[];
  /** The workspace's root, which is what relative paths in dep-info files start from. */
  readonly workspace: string;
}

export interface UnitSources
  extends Pick<Build, "name" | "directory" | "package" | "packageDirectory" | "kind" | "sources" | "wholePackage"> {
  /** False for vendored packages. */
  readonly local: boolean;
}

/** The sources of every unit that cargo judges by time: all but those from a registry or git. Spoils no use. */
export function readUnitSources({ directories, workspace: root, packageDirectories }: SourceOptions): UnitSources[] {
  return readBuilds({ directories, workspaces: [{ root, packageDirectories }] })
    .filter(({ origin }) => origin === "local" || origin === "vendored")
    .map(({ name, directory, package: owner, packageDirectory, kind, origin, sources, wholePackage }) => {
      const local = origin === "local";
      return { name, directory, package: owner, packageDirectory, kind, local, sources, wholePackage };
    });
}
