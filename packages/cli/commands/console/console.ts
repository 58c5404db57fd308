import { Console } from "node:console";
import { join } from "node:path";
import { Writable } from "node:stream";
import { inspect } from "node:util";
import { getOperators, getOrderByOperators } from "drizzle-orm";
import { isRecord } from "../../../core/index.ts";
import type { Invocation } from "../../invocation.ts";
import { escapeControls, STDERR, write } from "../../output.ts";
import { Evaluator } from "./evaluator.ts";
import { Prompt } from "./prompt.ts";

export async function runConsole(invocation: Invocation): Promise<void> {
  const { output, root } = invocation;
  const app = await invocation.open("open");
  // An unknown tenant fails here, before anything is typed.
  await app.inScope(() => invocation.inTenant(async () => {}));

  // The app's own `console.log` goes to standard error, as in any command. One that is typed here is a result.
  let printed: Promise<void> = Promise.resolve();
  const print = (text: string): void => {
    printed = printed.then(() => output.text(text));
    printed.catch(() => {}); // It is awaited after the input has run.
  };
  const stdout = new Writable({
    write(chunk, _encoding, done) {
      print(String(chunk));
      done();
    },
  });
  const { api } = app.infrastructure;
  const evaluator = new Evaluator(root, {
    __proto__: null,
    ...getOperators(),
    ...getOrderByOperators(),
    ...app.parts.schema,
    console: new Console({ stdout, stderr: process.stderr }),
    api,
    db: api.db.db,
  });

  const prompt = new Prompt(join(root, ".nuncio/console_history"));
  invocation.onStop = async () => prompt.close();
  if (prompt.isTerminal) await write(STDERR, "You have api, db and the tables. Press Ctrl-D to leave.\n");
  for (;;) {
    const source = await prompt.next((text) => evaluator.isUnfinished(text));
    if (source === undefined) return;
    const interrupted = Promise.withResolvers<never>();
    prompt.onInterrupt = () =>
      interrupted.reject(new Error("Interrupted. What it had started may still be running."));
    const running = app.inScope(() =>
      invocation.inTenant(() => prompt.withSignals(() => evaluator.run(source))),
    );
    const failure = await Promise.race([running, interrupted.promise]).then(
      ({ value }) => void (value !== undefined && print(`${show(value, output.isTerminal)}\n`)),
      (error: unknown) => {
        const text = describeThrown(error);
        return `Uncaught ${escapeControls(app.scrubber?.text(text) ?? text)}\n`;
      },
    );
    prompt.onInterrupt = undefined;
    await printed;
    if (!failure) continue;
    await write(STDERR, failure);
    if (prompt.isTerminal) continue;
    // Later lines of a script count on the earlier ones.
    invocation.exitCode = 1;
    return;
  }
}

function show(value: unknown, isTerminal: boolean): string {
  const isLazy = isRecord(value) && !(value instanceof Promise) && typeof value["then"] === "function";
  if (isLazy) return "[A query that has not run. Put await before it.]";
  const whole = { maxArrayLength: null, maxStringLength: null };
  return inspect(value, { depth: 6, colors: isTerminal && Bun.enableANSIColors, ...(!isTerminal && whole) });
}

/** With the causes, since Drizzle keeps the message of Postgres there. */
function describeThrown(thrown: unknown, causesLeft = 3): string {
  if (!isRecord(thrown) || typeof thrown["message"] !== "string") return inspect(thrown);
  const { name, type, message, cause } = thrown;
  const because =
    cause !== undefined && causesLeft > 0 ? `\nCaused by ${describeThrown(cause, causesLeft - 1)}` : "";
  return `${name === "TypedError" ? type : name}: ${message}${because}`;
}
