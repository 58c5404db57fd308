import { expect, test } from "vitest";
import { ada, at, refusal, serve } from "../../served.fixture.ts";

const origin = "https://app.example.com";
const bodies = {
  start: () => new ReadableStream({ start: (controller) => controller.error(new Error("A bug")) }),
  pull: () => new ReadableStream({ pull: () => Promise.reject(new Error("A bug")) }),
  async *later() {
    yield "first";
    throw new Error("A bug");
  },
};

function failing(request: Request): Response {
  const body = bodies[new URL(request.url).search.slice(1)]();
  return new Response(body, { headers: { "set-cookie": "own=1", "content-disposition": "attachment" } });
}

const app = await serve(
  {
    actions: [
      at("GET /action", {}, async (_, connection) => {
        await connection.signIn(ada);
        return failing(connection.request);
      }),
    ],
    routes: [
      { method: "GET", path: "/route", handler: failing },
      { method: "GET", path: "/guarded", handler: failing, middleware: [] },
    ],
  },
  { web: { allowedOrigins: [origin] } },
);

test.each([
  ["/api/action", ["own", "__session"]],
  ["/route", ["own"]],
  ["/guarded", ["own"]],
])("a stream of %s that fails keeps its CORS and cookie headers", async (path, cookies) => {
  for (const when of Object.keys(bodies)) {
    const response = await fetch(`${app.url}${path}?${when}`, { headers: { origin } });
    expect(response.headers.get("access-control-allow-origin")).toBe(origin);
    expect(response.headers.getSetCookie().map((line) => line.split("=")[0])).toEqual(cookies);
    if (when === "later") await expect(response.text()).rejects.toThrow();
    else {
      expect(response.headers.has("content-disposition")).toBe(false);
      expect(await refusal(response)).toMatchObject({ status: 500, type: "INTERNAL" });
    }
  }
});
