import * as fc from "fast-check";
import { secret } from "nuncio";
import { mcp } from "nuncio/mcp";
import { expect, test } from "vitest";
import { z } from "zod";
import { loadApp } from "../../app/index.ts";
import { UriTemplate } from "./uri-template.ts";

const load = (actions) => {
  const own = { name: "own", actions: actions.map((each) => ({ name: "a", run() {}, ...each })) };
  // This folder has no actions of its own.
  return loadApp({ root: import.meta.dirname, config: { plugins: [own, mcp()] }, logTo() {} });
};
const inputs = z.object({ id: z.string(), key: secret(z.string()).optional(), more: z.string().optional() });
const at = (uri, name = "a") => ({ name, inputs, mcp: { resource: { uri } } });
const tool = (name) => ({ name, mcp: { tool: true } });

test.each([
  [[tool("a:b"), tool("a_b")], 'Action "a_b": It and "a:b" would both be the tool "a_b". Rename one.'],
  [[tool("a".repeat(129))], "at most 128 characters"],
  [[{ mcp: {} }], "offers nothing"],
  [[{ mcp: { ui: { html: "" } } }], "Add `tool: true`"],
  [[{ mcp: { prompt: true }, async *run() {} }], "It streams"],
  [[at("notes/{id}")], "mcp.resource.uri: It needs a scheme"],
  [[at("app://{ids}")], '"ids", which is not one of'],
  [[at("app://all")], 'no variable for "id"'],
  [[at("app://{id}{?key}")], '"key" is secret'],
  [[at("app://{id}-{more}")], "a slash between"],
  [[at("app://{+id}/{more}")], "must be its last"],
  [[at("app://{id}/{id}")], "twice"],
  [[at("app://x{/id}")], '"/id" is not a variable\'s name'],
  [[at("app://{id")], "cannot be part of it"],
  [[at("ui://nuncio/{id}")], "pages of tools"],
  [[at("app://{id}"), at("app://{id}{?more}", "b")], '"a" already has the resource app://{id}'],
])("a mistake stops the load (%#)", async (actions, message) => {
  await expect(load(actions)).rejects.toThrow(message);
});

test("a misspelt or invalid option is named", () => {
  expect(() => mcp({ instruction: "" })).toThrow(/"instruction".+Its options are path, name/);
  expect(() => mcp({ path: "mcp" })).toThrow("path: Expected a fixed path");
});

test("any text comes back from a URI as it went in", async () => {
  const template = new UriTemplate("app://a.b/{one}/x(y)/{+rest}.md{?q,unused}");
  const text = fc.string({ unit: "grapheme", minLength: 1 });
  const property = fc.property(text, fc.array(text, { minLength: 1 }), fc.string(), (one, rest, q) => {
    const path = `${encodeURIComponent(one)}/x(y)/${rest.map(encodeURIComponent).join("/")}.md`;
    expect(template.match(`app://a.b/${path}?other=1&q=${encodeURIComponent(q)}`)).toEqual([
      ["one", one],
      ["rest", rest.join("/")],
      ["q", q],
    ]);
    expect(template.match(`app://aXb/${path}`)).toBeUndefined();
  });
  await fc.assert(property, { seed: 8 });
});
