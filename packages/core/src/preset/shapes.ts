// The interfaces of this folder, as they are checked at run time. The type checker holds the two together.
import { isAbsolute } from "node:path";
import * as v from "valibot";
import type { Input } from "./inputs.ts";
import type { Count, Layer, Root, Sources, Unit, UserKey } from "./layer.ts";
import {
  type Callback,
  callback,
  checked,
  fields,
  mustBe,
  object,
  oneOf,
  type Shape,
  text,
  texts,
} from "./mistakes.ts";
import type { PresetDefinition } from "./preset.ts";

const { optional } = v;
const flag = optional(v.boolean(mustBe("true or false")));
const number = optional(v.number(mustBe("a number")));
/** Names go into keys and file names. */
const name = v.pipe(text, v.regex(/^[a-z0-9][a-z0-9-]{0,23}$/, mustBe("up to 24 lower-case letters, digits and -")));
const path = v.custom<string>((value) => typeof value === "string" && isAbsolute(value), mustBe("an absolute path"));
const paths = v.array(path, mustBe("a list of absolute paths"));
const parts = optional(object("an object of texts, or what `await hashFiles(…)` gives", v.record(text, text)));
/** JavaScript's other ways to say yes or no pass too: nothing at all, and what `match` gives. */
const answer = v.custom<boolean>(
  (value) => !value || value === true || "index" in Object(value),
  mustBe("true or false"),
);

function named<T extends { name: string }>(noun: string, item: Shape<T>): Shape<T[]> {
  const isFirst = (one: T, _: number, all: T[]): boolean => all.find(({ name }) => name === one.name) === one;
  return v.pipe(v.array(item, mustBe(`a list of ${noun}s`)), v.checkItems(isFirst, `has an earlier ${noun}'s name.`));
}

/** A function whose every result is checked. Only one that `waits` may give a promise. */
function giving<R>(call: string, result: Shape<R>, waits?: "waits"): Shape<Callback<R>> {
  const check = (value: unknown): R => checked(`The preset's ${call}()`, result, value);
  const wrap = (own: Callback<unknown>): Callback<R> =>
    function (this: unknown, ...args) {
      const value = own.apply(this, args);
      return waits && value instanceof Promise ? (value.then(check) as R) : check(value);
    };
  return v.pipe(callback(), v.transform(wrap));
}

const unit = fields<Unit>("a unit", {
  name: text,
  paths,
  verdict: oneOf("needed", "used", "idle", "dropped"),
  reason: optional(text),
  volatile: flag,
  buildMs: number,
  compared: optional(paths),
});

const count = fields<Count>("a count", {
  noun: text,
  reused: v.number(mustBe("a number")),
  spans: optional(v.array(v.tuple([v.number(), v.number()]), mustBe("a list of starts and ends"))),
  built: v.array(v.object({ name: optional(text), cause: optional(text), ms: number }), mustBe("a list")),
});

/** One at a time, as a checked copy of a large layer's units would take tens of megabytes. */
const units = v.pipe(
  v.custom<Unit[]>(Array.isArray, mustBe("a list of units")),
  v.check((all) => all.every((one, index) => checked(`The preset's select()[${index}]`, unit, one))),
);

const root = fields<Root>("a root", {
  name: text,
  path,
  skip: optional(giving("skip", answer)),
  passes: optional(giving("passes", answer)),
  only: optional(text),
  standIn: optional(giving("standIn", optional(path))),
  onScanned: optional(callback<undefined>()),
  mayLeadTo: optional(giving("mayLeadTo", answer)),
  namedByContent: optional(giving("namedByContent", answer)),
  partial: flag,
});

const isIterable = (value: unknown): boolean => typeof value === "object" && Symbol.iterator in Object(value);

const sources = fields<Sources>("sources", {
  roots: paths,
  rebuild: flag,
  settleMs: number,
  exactTimes: flag,
  alsoChanged: optional(giving("alsoChanged", v.custom<Iterable<string>>(isIterable, mustBe("a list")), "waits")),
});

const layer = fields<Layer>("a layer", {
  name,
  kind: oneOf("download", "build"),
  roots: named("root", root),
  required: parts,
  preferred: parts,
  portable: flag,
  sharedKey: optional(text),
  pooled: flag,
  borrow: flag,
  userKey: optional(
    fields<UserKey>("a user's key", {
      key: text,
      restoreKeys: texts,
      refuses: optional(callback<boolean>()),
      saveOnly: flag,
    }),
  ),
  exact: flag,
  pinned: flag,
  once: flag,
  keepsForOthers: flag,
  replace: flag,
  skipsChanging: flag,
  times: optional(oneOf("exact", "aged")),
  occupied: optional(giving("occupied", answer, "waits")),
  sources: optional(sources),
  lazy: optional(giving("lazy", answer)),
  fetchesAll: flag,
  afterRestore: optional(callback<undefined>()),
  needsInstall: optional(giving("needsInstall", answer)),
  beforeSave: optional(callback<undefined>()),
  select: optional(giving("select", units, "waits")),
  count: optional(giving("count", optional(count), "waits")),
  advice: optional(giving("advice", optional(text))),
});

const input = fields<Input<unknown>>("an input from input.text(…) or its kin", {
  description: text,
  default: v.string(mustBe("text, as a user would type it")),
  accepts: text,
  shape: oneOf("flag", "lines", "text"),
  secret: flag,
  parse: callback(),
  doubt: optional(callback<undefined>()),
});

export const definitionShape = fields<PresetDefinition>("a preset", {
  name,
  description: text,
  inputs: optional(object("an object of inputs, by name", v.record(text, input))),
  common: optional(giving("common", optional(object("an object of inputs' values", v.looseObject({})), {}))),
  layers: giving("layers", named("layer", layer), "waits"),
  setUp: optional(callback<undefined>()),
  tearDown: optional(callback<undefined>()),
});
