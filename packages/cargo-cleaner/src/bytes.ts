const prefixes = ["", "k", "M", "G", "T"];

/** `500MB`, `2 GiB`, `1.5g` or a number of bytes. `undefined` for anything else. */
export function parseBytes(text: string): number | undefined {
  const [, amount, prefix = "", binary] =
    /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?$/.exec(text.trim().toLowerCase()) ?? [];
  if (amount === undefined) return undefined;
  const exponent = prefixes.findIndex((each) => each.toLowerCase() === prefix);
  return Math.round(Number(amount) * (binary === undefined ? 1000 : 1024) ** exponent);
}

export function describeBytes(bytes: number): string {
  let amount = bytes;
  let exponent = 0;
  for (; amount >= 999.95 && exponent < prefixes.length - 1; exponent++) amount /= 1000;
  return `${amount.toFixed(exponent === 0 ? 0 : 1)} ${prefixes[exponent]}B`;
}
