import * as v from "valibot";

/** `undefined` for anything but JSON of this shape. It gives no reason, as a parser's would quote the text, secrets and all. */
export function jsonAs<T>(schema: v.GenericSchema<unknown, T>, text: Buffer | string | undefined): T | undefined {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text?.toString());
  return parsed.success ? parsed.output : undefined;
}
