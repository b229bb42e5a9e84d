import { data, Evaluator, Lexer, Parser } from "@actions/expressions";
import { truthy } from "@actions/expressions/result";
import type { JobStatus } from "../../job/host.ts";
import { messageOf } from "../../system/errors.ts";

/** `github`, `env`, `steps` and the other names that an expression may start with. */
export type Contexts = Readonly<Record<string, unknown>> & { readonly job: { readonly status: JobStatus } };

const STATUS_FUNCTIONS = ["always", "success", "failure", "cancelled"];

/** Fills in each `${{ }}`. */
export function interpolate(text: string, contexts: Contexts): string {
  return text.replace(/\$\{\{(.*?)\}\}/gs, (_, expression: string) => evaluate(expression, contexts).coerceString());
}

/** An `if` or `post-if`. One that does not ask for the job's status holds only while all is well. */
export function holds(condition: string, contexts: Contexts): boolean {
  const expression = condition.replace(/^\s*\$\{\{(.*)\}\}\s*$/s, "$1");
  const asksStatus = STATUS_FUNCTIONS.some((name) => expression.includes(`${name}(`));
  return (asksStatus || contexts.job.status === "success") && truthy(evaluate(expression, contexts));
}

function evaluate(expression: string, contexts: Contexts): data.ExpressionData {
  const functions = STATUS_FUNCTIONS.map((name) => {
    const call = (): data.BooleanData => new data.BooleanData(name === "always" || name === contexts.job.status);
    return { name, minArgs: 0, maxArgs: 0, call };
  });
  try {
    const tree = new Parser(new Lexer(expression).lex().tokens, Object.keys(contexts), functions).parse();
    const values: data.Dictionary = JSON.parse(JSON.stringify(contexts), data.reviver);
    return new Evaluator(tree, values, new Map(functions.map((each) => [each.name, each]))).evaluate();
  } catch (error) {
    throw new Error(`The test runner cannot evaluate "${expression.trim()}": ${messageOf(error)}`);
  }
}
