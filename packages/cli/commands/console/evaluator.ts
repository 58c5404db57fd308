import { join } from "node:path";
import { runInThisContext } from "node:vm";
import { isRecord, messageOf } from "../../../core/index.ts";

const SCOPE_KEY = "nuncio.console";
const UNFINISHED = /end of file|^Unterminated (?:string|template) literal|terminate multi-line comment/;
const DECLARATION = /^\s*(?:const|let|var|import|class|enum|(?:async\s+)?function)\b/;
/** How the transpiler returns the value of a last statement that is a declaration. */
const RETURNS_ASSIGNMENT = /^ {4}value: (?:(?:[\w$]+|[[{].*[\]}]) = |.*\|\|= \{\}\)$)/ms;

/** Runs TypeScript one input after another. What an input declares is there for the next. */
export class Evaluator {
  readonly #transpiler = new Bun.Transpiler({
    loader: "ts",
    target: "bun",
    replMode: true,
    deadCodeElimination: false,
  });
  readonly #root: string;

  /** The names of `scope` are not made globals, since a table called `crypto` would then break the app. */
  constructor(root: string, scope: object) {
    this.#root = root;
    Reflect.set(globalThis, Symbol.for(SCOPE_KEY), scope);
  }

  /** Whether more lines could make it valid. */
  isUnfinished(source: string): boolean {
    try {
      this.#transpiler.transformSync(source);
      return false;
    } catch (error) {
      const message = syntaxMessage(error);
      // Of the strings, only a template may span lines.
      return UNFINISHED.test(message) && (!message.startsWith("Unterminated") || source.includes("`"));
    }
  }

  /** The value is wrapped, so that a query which the input did not await is not run. */
  async run(source: string): Promise<{ value: unknown }> {
    let code: string;
    try {
      code = this.#transpiler.transformSync(source);
    } catch (error) {
      throw new SyntaxError(syntaxMessage(error));
    }
    // In this context, and not a new one, where a Date would be no `instanceof Date` to the app.
    const result: unknown = await runInThisContext(
      `with (globalThis[Symbol.for("${SCOPE_KEY}")]) {\n${code}}`,
      {
        filename: join(this.#root, "[console]"),
        breakOnSigint: true,
        importModuleDynamically: (specifier) => import(Bun.resolveSync(specifier, this.#root)),
      },
    );
    const isDeclaration = DECLARATION.test(source) && RETURNS_ASSIGNMENT.test(code);
    return { value: isRecord(result) && !isDeclaration ? result["value"] : undefined };
  }
}

function syntaxMessage(error: unknown): string {
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  return isRecord(first) ? String(first["message"]) : messageOf(first);
}
