import type { JobStatus } from "../../job/host.ts";

/** `github`, `env`, `steps` and the other names that an expression may start with. */
export type Contexts = Readonly<Record<string, unknown>> & { readonly job: { readonly status: JobStatus } };

const TOKEN = /'(?:[^']|'')*'|[\w.-]+|\|\||&&|[=!]=|\S/g;
const LITERALS: Readonly<Record<string, unknown>> = { true: true, false: false, null: null };

/** Fills in each `${{ }}`. */
export function interpolate(text: string, contexts: Contexts): string {
  return text.replace(/\$\{\{(.*?)\}\}/gs, (_, expression: string) => String(evaluate(expression, contexts) ?? ""));
}

/** An `if` or `post-if`. One that does not ask for the job's status holds only while all is well. */
export function holds(condition: string, contexts: Contexts): boolean {
  const expression = condition.replace(/^\s*\$\{\{(.*)\}\}\s*$/s, "$1");
  const asksStatus = /\b(always|success|failure|cancelled)\(/.test(expression);
  return (asksStatus || contexts.job.status === "success") && Boolean(evaluate(expression, contexts));
}

/** The part of GitHub's expressions that actions use: names, literals, `! == != && ||`, `toJSON` and the statuses. */
function evaluate(expression: string, contexts: Contexts): unknown {
  const tokens = [...(expression.match(TOKEN) ?? [])];
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;
  const unsupported = (): never => {
    throw new Error(`The test runner cannot evaluate "${expression.trim()}".`);
  };

  function either(): unknown {
    const left = both();
    if (!take("||")) return left;
    const right = either();
    return left || right;
  }

  function both(): unknown {
    const left = comparison();
    if (!take("&&")) return left;
    const right = both();
    return left && right;
  }

  function comparison(): unknown {
    const left = operand();
    if (take("==")) return equal(left, operand());
    return take("!=") ? !equal(left, operand()) : left;
  }

  function enclosed(): unknown {
    if (take(")")) return null;
    const value = either();
    return take(")") ? value : unsupported();
  }

  function operand(): unknown {
    if (take("!")) return !operand();
    if (take("(")) return enclosed();
    const token = tokens.shift() ?? unsupported();
    if (token.startsWith("'")) return token.slice(1, -1).replaceAll("''", "'");
    if (take("(")) return call(token.toLowerCase(), enclosed());
    if (/^-?\d/.test(token)) return Number(token);
    if (Object.hasOwn(LITERALS, token)) return LITERALS[token];
    const path = token.split(".");
    if (!Object.hasOwn(contexts, path[0] ?? "")) unsupported();
    return path.reduce<unknown>((value, name) => Object(value)[name] ?? null, contexts);
  }

  function call(name: string, argument: unknown): unknown {
    if (name === "tojson") return JSON.stringify(argument, null, 2);
    if (name === "always") return true;
    return ["success", "failure", "cancelled"].includes(name) ? contexts.job.status === name : unsupported();
  }

  const value = either();
  return tokens.length === 0 ? value : unsupported();
}

/** Strings compare without letter case, and values of different types as numbers. */
function equal(a: unknown, b: unknown): boolean {
  if (typeof a === "string" && typeof b === "string") return a.toLowerCase() === b.toLowerCase();
  return Number(a) === Number(b);
}
