import { expect, test } from "vitest";
import { z } from "zod";
import { secret } from "../index.ts";
import { testPipeline } from "../test-pipeline.fixture.ts";

const TOKEN = "tok-0123456789";

test("a secret that an inner call returns is masked in the calls around it", async () => {
  const app = testPipeline([
    { name: "issue", outputs: z.object({ token: secret(z.string()) }), run: () => ({ token: TOKEN }) },
    { name: "pass-on", run: () => app.local("issue") },
    {
      name: "outer",
      run: async () => Promise.reject(new Error(`Bad ${(await app.local("pass-on")).token}`)),
    },
  ]);
  expect((await app.call("outer")).error.cause.message).toBe("Bad [[secret]]");
});

test("the failure of a response's body is logged, and passed on without the call's secrets", async () => {
  async function* body(pin) {
    yield "a";
    throw new Error(`Refused ${pin}`);
  }
  const inputs = z.object({ pin: secret(z.string()) });
  const app = testPipeline([{ name: "export", inputs, run: ({ pin }) => new Response(body(pin)) }]);
  const error = await (await app.local("export", { pin: TOKEN })).text().catch((thrown) => thrown);
  expect(error.cause.message).toBe("Refused [[secret]]");
  expect(app.logs).toContainEqual(expect.objectContaining({ level: "error", action: "export" }));
});
