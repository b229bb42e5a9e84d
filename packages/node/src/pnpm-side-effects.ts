// pnpm notes what a package's scripts left in its folder. Later installs copy that, and skip the scripts. Each such side
// effect follows the package's own files in its record, under a name like `linux;x64;node24;deps=…`.

const NAME = /(?=;no[dn]e\d+(?:;format=\d+)?;(?:deps|patch)=)/;

export interface Parts {
  /** The text that lists the package's own files. */
  readonly own: string;
  /** The text that lists what scripts left, less what is hidden. */
  readonly built: string;
}

export function partsOf(record: string): Parts {
  const [own = "", ...effects] = record.split(NAME);
  return { own, built: effects.filter((text) => text.startsWith(";node")).join("") };
}

/** Names each side effect for a Node that does not exist. The length stays, as MessagePack needs. */
export function hideSideEffects(record: string): string {
  const [own = "", ...effects] = record.split(NAME);
  return own + effects.map((text) => `;none${text.slice(";node".length)}`).join("");
}
