import { describe, expect, test } from "vitest";
import { ErrorType, TypedError } from "../../../core/index.ts";
import { serve } from "../served.fixture.ts";

const refusing = {
  false: false,
  null: null,
  zero: 0,
  empty: "",
  nan: Number.NaN,
  error: new TypedError({ type: ErrorType.FORBIDDEN, message: "Returned, not thrown." }),
};
const doubtful = { nothing: undefined, row: { id: 1 }, list: [], one: 1 };
const verdicts = Object.entries({ true: true, ...refusing, ...doubtful });
const hooks = ["guard", "before"];

const parts = {
  channels: verdicts.flatMap(([name, verdict]) => [
    { name: `sync:${name}`, authorize: () => verdict },
    { name: `async:${name}`, authorize: async () => verdict },
    { name: `guard:${name}`, middleware: [{ guard: () => verdict }] },
  ]),
  actions: verdicts.flatMap(([name, verdict]) =>
    hooks.flatMap((hook) =>
      Object.entries({ sync: () => verdict, async: async () => verdict }).map(([how, check]) => ({
        name: `${hook}:${how}:${name}`,
        web: { route: `/${hook}/${how}/${name}`, method: "GET" },
        middleware: [{ [hook]: check }],
        run() {},
      })),
    ),
  ),
};

/** The names of the verdicts that let `attempt` in. */
async function admitted(attempt) {
  const names = [];
  for (const [name] of verdicts) {
    await attempt(name).then(
      () => names.push(name),
      (error) => expect(error.type).toBe("FORBIDDEN"),
    );
  }
  return names;
}

const notRefusing = ["true", ...Object.keys(doubtful)];

describe.each(["0.1", "0.2"])("under the %s defaults", async (defaults) => {
  const app = await serve(parts, { defaults });

  test.each(["sync", "async"])("which %s results of authorize admit", async (how) => {
    const socket = await app.socket();
    const names = await admitted((name) => socket.subscribe(`${how}:${name}`));
    expect(names).toEqual(defaults === "0.2" ? ["true"] : notRefusing);
    await (await app.socket()).subscribe(`${how}:nothing`).catch(() => {});
    const warnings = app.logs.filter(({ msg }) => new RegExp(`"${how}:nothing".* admitted a`).test(msg));
    expect(warnings).toHaveLength(defaults === "0.2" ? 0 : 1);
  });

  test("a falsy result of a channel's guard refuses", async () => {
    const socket = await app.socket();
    expect(await admitted((name) => socket.subscribe(`guard:${name}`))).toEqual(notRefusing);
  });

  test.each(["local", "http", "websocket"])(
    "a falsy result of guard or before refuses, via %s",
    async (via) => {
      for (const kind of hooks.flatMap((hook) => [`${hook}:sync`, `${hook}:async`])) {
        expect(await admitted((name) => app.call(`${kind}:${name}`, {}, { via }))).toEqual(notRefusing);
      }
    },
  );
});
