// A preset may be plain JavaScript, so what it hands us is checked here, and a mistake is told in its own terms.
import { closestMatch } from "leven";
import * as v from "valibot";

export type Shape<T> = v.GenericSchema<unknown, T>;

/** One shape for each field of `T` and no other, optional where the field is. */
type Fields<T> = {
  [Name in keyof Required<T>]: Shape<T[Name]> & (undefined extends T[Name] ? { type: "optional" } : unknown);
};

const KINDS: Readonly<Record<string, string>> = {
  Array: "a list",
  Object: "an object",
  Function: "a function",
  Promise: "a promise",
};

function suggestion(word: unknown, known: readonly string[]): string {
  const closest = typeof word === "string" && closestMatch(word, known, { maxDistance: Math.ceil(word.length / 3) });
  return closest ? ` Did you mean "${closest}"?` : "";
}

export const mustBe =
  (wanted: string, known: readonly string[] = []) =>
  ({ input, received }: v.BaseIssue<unknown>): string =>
    `must be ${wanted}, not ${KINDS[received] ?? received}.${suggestion(input, known)}`;

const isObject = (value: unknown): boolean => Object.prototype.toString.call(value) === "[object Object]";

export const text = v.string(mustBe("text"));
export const texts = v.array(text, mustBe("a list of texts"));
export const oneOf = <const Word extends string>(...words: Word[]): Shape<Word> =>
  v.picklist(words, mustBe(`one of "${words.join('", "')}"`, words));

export type Callback<R> = (...args: unknown[]) => R;
export const callback = <R>(): Shape<Callback<R>> =>
  v.custom<Callback<R>>((value) => typeof value === "function", mustBe("a function"));

/** Valibot alone would take a list or a promise for an empty object. */
export const object = <T>(wanted: string, content: Shape<T>): Shape<T> =>
  v.pipe(v.custom<unknown>(isObject, mustBe(wanted)), content);

/** An object with these fields and no others. */
export function fields<T>(noun: string, shapes: Fields<T>): Shape<T> {
  const entries: v.ObjectEntries = shapes;
  const names = Object.keys(entries);
  const wanted = `${noun}, as in { ${names.filter((name) => entries[name]?.type !== "optional").join(", ")} }`;
  const complain = ({ expected, input }: v.StrictObjectIssue): string =>
    expected === "never" ? `is no field of ${noun}.${suggestion(input, names)}` : `is missing. This must be ${wanted}.`;
  return object(wanted, v.strictObject(entries, complain)) as Shape<T>;
}

/** Gives the value as its shape reads it, or throws an error that starts with `place`. */
export function checked<T>(place: string, shape: Shape<T>, value: unknown): T {
  const result = v.safeParse(shape, value);
  if (result.success) return result.output;
  // A misspelt field is a missing one too.
  const { path = [], message } = result.issues.find((issue) => issue.message.endsWith("?")) ?? result.issues[0];
  const steps = path.map(({ key }) => (typeof key === "number" ? `[${key}]` : `.${key}`));
  throw new Error(`${place}${steps.join("")} ${message}`);
}

/** An object that has at least these fields. */
export const having = (...names: string[]): Shape<unknown> =>
  v.custom(
    (value) => typeof value === "object" && value !== null && names.every((name) => name in value),
    mustBe(names.length > 0 ? `an object with ${names.join(" and ")}` : "an object"),
  );
