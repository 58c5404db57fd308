import { expect, test } from "vitest";
import { z } from "zod";
import { refuseMisspeltFields, SetupError, signedIn } from "../index.ts";
import { testPipeline } from "../test-pipeline.fixture.ts";

const action = (fields) => ({ name: "a", run() {}, ...fields });
const get = (route, more) => ({ web: { route, method: "GET", ...more } });
const inputs = z.object({ user: z.string(), other: z.string() });
const endless = () => z.object({ next: z.lazy(endless) });

test.each([
  [{ name: "a b" }, "name: Expected a letter or digit"],
  [{ name: "start" }, "the name of a nuncio command"],
  [{ run: 1 }, "run: Expected a function"],
  [{ *run() {} }, "Declare it as `async *run`"],
  [
    { middlewares: [signedIn] },
    'a field "middlewares", which Nuncio would ignore. Did you mean "middleware"?',
  ],
  [{ midlewares: [] }, 'Did you mean "middleware"?'],
  [{ input: inputs }, 'Did you mean "inputs"?'],
  [{ ouputs: inputs }, 'Did you mean "outputs"?'],
  [{ webSocket: false }, 'Did you mean "websocket"?'],
  [{ taks: {} }, 'Did you mean "task"?'],
  [{ timeOut: 1 }, 'Did you mean "timeout"?'],
  [{ route: "/a" }, "Put it in web."],
  [{ cron: "* * * * *" }, "Put it in task."],
  [{ guard() {} }, "Put it in a middleware."],
  [{ inputs: { user: z.string() } }, "inputs: Expected a Zod schema"],
  [{ inputs: z.string() }, "`inputs` must be a Zod object"],
  [{ inputs: z.object({ user: z.string }) }, "Is a () missing?"],
  [{ inputs: endless() }, "A schema never ends"],
  [{ outputs: {} }, "outputs: Expected a Zod schema"],
  [{ errors: ["GONE"] }, "errors.0: Invalid option"],
  [{ timeout: 0 }, "timeout: "],
  [{ middleware: signedIn }, "middleware: Invalid input: expected array"],
  [{ middleware: [function rateLimit() {}] }, "Call it: rateLimit(…)"],
  [{ middleware: [undefined] }, "middleware.0: Expected a middleware, but got undefined"],
  [{ middleware: [{}] }, "a guard, around or before method"],
  [{ middleware: [{ gaurd() {}, before() {} }] }, '"gaurd" is not a hook. Did you mean "guard"?'],
  [get("/a", { metod: "GET" }), '"web.metod" is not a known key. Did you mean "method"?'],
  [get("/a", { auth: true }), "The keys there are route, method"],
  [get("/a", { method: "get" }), "web.method: Invalid option"],
  [get("/a", { status: 404 }), "web.status: Too big"],
  [get("/a", { prefix: "v1" }), 'The path "v1" must start with "/".'],
  [get("a"), 'The path "a" must start with "/".'],
  [get("/a?b"), 'cannot hold "a?b"'],
  [get("/*"), "a whole segment with a name"],
  [{ inputs, ...get("/*user/a") }, "must come last"],
  [{ inputs, ...get("/:user/:user") }, 'uses ":user" twice'],
  [
    { inputs, ...get("/:usr") },
    'Its route names "usr", which is not one of its inputs. Did you mean "user"?',
  ],
  [get("/a", { headers: { key: "X-Key" } }), 'web.headers names "key"'],
  [{ inputs, ...get("/a", { headers: { user: "X User" } }) }, "Expected the name of a header"],
  [{ task: { frequncy: 1 } }, 'Did you mean "frequency"?'],
  [{ task: { frequency: 1, cron: "* * * * *" } }, "Set frequency or cron, not both"],
  [{ task: { cron: "* * * * *", timezone: "Mars" } }, "Expected an IANA time zone"],
  [{ task: { timezone: "UTC" } }, "timezone has no effect without cron"],
  [{ task: { queue: "a:b" } }, "task.queue: Expected letters"],
  [{ mcp: { tools: true } }, 'Did you mean "tool"?'],
])("a mistake stops the start, naming the file (%#)", (fields, message) => {
  const { registry } = testPipeline([]);
  const add = () => registry.add(action(fields), "actions/a.ts");
  expect(add).toThrow(SetupError);
  expect(add).toThrow(/^Action ".+" \(actions\/a\.ts\): /);
  expect(add).toThrow(message);
});

test("a static field, and a misspelt getter or method, stop the start", () => {
  class Base {
    name = "a";
    run() {}
  }
  class Static extends Base {
    static middleware = [signedIn];
  }
  class Getter extends Base {
    get input() {
      return inputs;
    }
  }
  class Guard {
    gaurd() {}
    before() {}
  }
  class Channel {
    authorise() {}
  }
  expect(() => testPipeline([new Static()])).toThrow("Remove `static`");
  expect(() => testPipeline([new Getter()])).toThrow('Did you mean "inputs"?');
  expect(() => testPipeline([action({ middleware: [new Guard()] })])).toThrow('Did you mean "guard"?');
  expect(() => refuseMisspeltFields(new Channel(), ["authorize"])).toThrow('Did you mean "authorize"?');
});

test("a class may have fields and methods of its own, and middleware may be an instance", async () => {
  class Roles {
    guards = ["admin"];
    round = Math.round;
    guard(connection) {
      connection.locals.role = this.guards[0];
    }
  }
  class Report {
    static inputs = z.object({});
    name = "a";
    inputs = Report.inputs;
    middleware = [new Roles()];
    error() {}
    output() {}
    run(_params, connection) {
      return [this.map, connection.locals.role];
    }
  }
  const words =
    "map cmp mask webhook timer terror mirror onError decryption subscription names runs _input db";
  const report = Object.assign(new Report(), Object.fromEntries(words.split(" ").map((word) => [word, 1])));
  expect(await testPipeline([report]).call("a")).toEqual({ value: [1, "admin"] });
  expect(() => refuseMisspeltFields({ stats: 1, post: 1 }, ["start", "stop"])).not.toThrow();
});

test("two actions with one name or one route stop the start, naming both files", () => {
  const { registry } = testPipeline([action({ inputs, ...get("/users/:user") })]);
  expect(() => registry.add(action({}), "b.ts")).toThrow('named "a", in actions/a.ts and b.ts. Rename one.');
  expect(() => registry.add(action({ name: "b", inputs, ...get("/users/:other/") }), "b.ts")).toThrow(
    'Actions "a" (actions/a.ts) and "b" (b.ts) both use GET /api/users/:user. Change one route.',
  );
  expect(registry.list().map(({ name }) => name)).toEqual(["a"]);
});

test("an action is on the network only if it says so, and a hidden one looks missing", async () => {
  const app = testPipeline([
    action({ name: "private" }),
    action({ name: "routed", ...get("/a") }),
    action({ name: "hook", ...get("/b", { rawBody: true }) }),
    action({ name: "socket", websocket: true }),
  ]);
  const offered = (via) => app.registry.list().filter((each) => app.registry.find(each.name, via) === each);
  expect(offered("http").map(({ name }) => name)).toEqual(["hook", "routed"]);
  expect(offered("websocket").map(({ name }) => name)).toEqual(["routed", "socket"]);
  expect([offered("mcp").length, offered("cli").length, offered("task").length]).toEqual([0, 4, 4]);
  const { error } = await app.call("private", {}, { type: "websocket" });
  expect(error).toMatchObject({ type: "NOT_FOUND", message: 'There is no action named "private".' });
  expect((await app.call("privat")).error.message).toContain('Did you mean "private"?');
});

test("the default time-out depends on the caller, and a stream has none", () => {
  const { registry } = testPipeline([
    action({}),
    action({ name: "s", async *run() {} }),
    action({ name: "t", timeout: 5 }),
  ]);
  const timeouts = (name) => ["http", "task", "cli"].map((via) => registry.get(name).plans[via].timeout);
  expect(["a", "s", "t"].map(timeouts)).toEqual([
    [60_000, 900_000, Infinity],
    Array(3).fill(Infinity),
    [5, 5, 5],
  ]);
});
