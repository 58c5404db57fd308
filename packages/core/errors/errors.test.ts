import { expect, test } from "vitest";
import { z } from "zod";
import { ErrorType, secret, TypedError } from "../index.ts";
import { testPipeline } from "../test-pipeline.fixture.ts";

test.each([
  [() => "forbidden", 'There is no ErrorType "forbidden". Did you mean "FORBIDDEN"?'],
  [() => ErrorType.RATE_LIMIT, 'There is no ErrorType "RATE_LIMIT". Did you mean "RATE_LIMITED"?'],
  [() => ErrorType.NOPE, 'There is no ErrorType "NOPE". The types are BAD_REQUEST, '],
  [() => "toString", 'There is no ErrorType "toString".'],
  [() => 404, 'There is no ErrorType "404".'],
  [() => undefined, "A TypedError's type is undefined."],
])("the log names a type that does not exist (%#)", async (type, mistake) => {
  const run = ({ pin }) => {
    throw new TypedError({ type: type(), message: `Bad ${pin}.`, cause: new Error("below") });
  };
  const app = testPipeline([{ name: "a", inputs: z.object({ pin: secret(z.string()) }), run }]);
  expect((await app.call("a", { json: { pin: "hunter2" } })).error.type).toBe("INTERNAL");
  const [{ err }] = app.logs;
  expect(err.message).toContain(mistake);
  expect(err.message).toContain("Bad [[secret]].");
  expect(err.cause.message).toBe("below");
});
