import { problemDetails, signedIn } from "nuncio";
import { apiKeys, auth, signedInWith } from "nuncio/auth";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { loadApp } from "../app/index.ts";
import { copyOf } from "../cli/spawn.fixture.ts";
import { at } from "../transports/web/served.fixture.ts";
import { maySignIn } from "./cookie-use.ts";
import { collectBuildMetadata } from "./index.ts";

const me = {
  ...at("GET /me", { n: z.int() }),
  outputs: z.object({}),
  errors: ["BAD_REQUEST"],
  middleware: [signedIn],
};

async function described({ web, files = {}, actions = [], plugins = [auth({ keys: apiKeys() })] }) {
  const config = { web, plugins: [...plugins, { name: "test", actions: [me, ...actions] }] };
  const app = await loadApp({ root: copyOf(undefined, files), config, logTo() {} });
  const { document, warnings } = await app.openapi.describe();
  return { ...document.components, operation: document.paths["/api/me"].get, warnings };
}

describe("errors", () => {
  test("problem details need no schema", async () => {
    const { responses, schemas, warnings } = await described({ web: { formatError: problemDetails } });
    expect(responses.VALIDATION.content).toEqual({
      "application/problem+json": { schema: { $ref: "#/components/schemas/ProblemDetails" } },
    });
    expect([Object.keys(schemas), warnings]).toEqual([["ProblemDetails"], []]);
  });

  test("have the app's schema, and the statuses that its formatter gives", async () => {
    const formatError = ({ issues }, { status }) => ({ body: {}, status: issues ? 400 : status });
    const errorSchema = z.object({ fault: z.string() });
    const { operation, responses } = await described({ web: { formatError, errorSchema } });
    expect(Object.keys(operation.responses)).toEqual(["200", "400", "401", "4XX", "5XX"]);
    expect(operation.responses[400].description).toBe("The request cannot be read. An input is invalid.");
    expect(responses.OTHER.content["application/json"].schema.required).toEqual(["fault"]);
  });

  test("are not said to be the envelope when the schema is missing, and never hide the result", async () => {
    const formatError = () => ({ body: {}, status: 200 });
    const { operation, responses, warnings } = await described({ web: { formatError } });
    expect(operation.responses[200].description).toBe("The result.");
    expect(responses.OTHER.content).toEqual({ "application/json": { schema: {} } });
    expect(warnings).toEqual([expect.stringContaining("web.errorSchema")]);
  });

  test("a schema with no formatter is a mistake", async () => {
    await expect(described({ web: { errorSchema: z.object({}) } })).rejects.toThrow("web.formatError");
  });
});

describe("the session cookie", () => {
  const SIGNS_IN = "export const enter = (connection) => connection.signIn({});";
  const using = (specifier) => ({
    "actions/a.ts": `import { enter } from "${specifier}"; export class A { name = "a"; run(_, c) { enter(c); } }`,
  });
  const inPackage = (manifest) => ({
    ...using("login"),
    "node_modules/login/package.json": JSON.stringify({ name: "login", type: "module", ...manifest }),
    "node_modules/login/index.js": SIGNS_IN,
  });
  const onlyNamed = 'import "node:fs"; // No signIn here.\nexport const enter = () => "user:signIn";';

  test.for([
    [false, "only keys", {}],
    [false, "the word in a comment or a name", { files: { ...using("../login.ts"), "login.ts": onlyNamed } }],
    [false, "a package that does not use Nuncio", { files: inPackage({}) }],
    [true, "no other scheme", { plugins: [] }],
    [true, "an imported file that signs in", { files: { ...using("../login.ts"), "login.ts": SIGNS_IN } }],
    [true, "a package that signs in", { files: inPackage({ peerDependencies: { nuncio: "*" } }) }],
    [true, "a plugin's action that signs in", { actions: [at("POST /in", {}, (_, c) => c.signIn({}))] }],
    [
      true,
      "a guard that names it",
      { actions: [{ ...at("GET /z", {}), middleware: [signedInWith({ session: [] })] }] },
    ],
  ])("is listed (%s) with %s", async ([isListed, , app]) => {
    const { operation, securitySchemes } = await described(app);
    expect(operation.security.some((way) => "session" in way)).toBe(isListed);
    expect("session" in securitySchemes).toBe(isListed);
  });

  test("is listed if an import cannot be followed", () => {
    expect(maySignIn(copyOf(undefined, using("@/login.ts")), ["actions/a.ts"])).toBe(true);
  });

  test("a build carries the answer", async () => {
    const root = copyOf(undefined, { ...using("../login.ts"), "login.ts": SIGNS_IN });
    expect(await collectBuildMetadata(root, [], ["actions/a.ts"])).toMatchObject({ maySignIn: true });
  });
});
