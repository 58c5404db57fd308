import * as fc from "fast-check";
import { expect, test } from "vitest";
import { html } from "./html.ts";
import { linksIn } from "./links.ts";

test("values stay text, and templates and lists nest", () => {
  const items = ["<b>", "a & b"].map((name) => html`<li title='${name}'>${name}</li>`);
  expect(String(html`<ul>${items}${false}${null}${undefined}${0}${html.raw("<hr>")}</ul> 1 < ${2n}`)).toBe(
    "<ul><li title='&lt;b&gt;'>&lt;b&gt;</li><li title='a &amp; b'>a &amp; b</li>0<hr></ul> 1 < 2",
  );
});

test("no value adds an element, an attribute or a script link, to a real parser", async () => {
  const pieces = [
    ..."<>\"'&= \t\n\r\0/:`",
    "<script>",
    "</p>",
    "<!--",
    "-->",
    " onclick=",
    "java",
    "script:",
    "&#106;",
    "&colon;",
    "x",
  ];
  const text = fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(""));
  const property = fc.property(text, text, (a, b) => {
    const link = Promise.try(() => html`<a href="${a}${b}"></a>`);
    link.catch(() => {});
    const isRefused = Bun.peek.status(link) === "rejected";
    if (URL.parse(a + b)?.protocol === "javascript:") expect(isRefused).toBe(true);
    const seen: string[] = [];
    new HTMLRewriter()
      .on("*", {
        element: ({ tagName, attributes }) =>
          void seen.push([tagName, ...[...attributes].map(([name]) => name)].join()),
      })
      .onDocument({ comments: () => void seen.push("comment") })
      .transform(String(html`<p title="${a}" lang='${b}'>${a}${html`<i>${b}</i>`}</p><br>`));
    expect(seen).toEqual(["p,title,lang", "i", "br"]);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test.for([
  "javascript:alert(1)",
  " JaVa\nScRiPt:alert(1)",
  "\u0001javascript://[",
  "vbscript:x",
  "data:text/html,x",
  "file:///a",
])("the link %j is refused", (url) => {
  expect(() => html`<a class="x" HREF = '${url}'>a</a>`).toThrow(
    "A URL in href must start with one of http:, https:",
  );
});

test("a link is judged whole, and only where a value could choose its scheme", () => {
  expect(() => html`<a href="java${"script"}:${"x"}"></a>`).toThrow("A URL in href");
  expect(() => html`<a href="javascript:show(${"x"})"></a>`).toThrow("A URL in href");
  expect(() => html`<img src="${"data:image/svg+xml;base64,"}">`).toThrow("A URL in src");
  expect(String(html`<a href="acme://open/${"a:b"}"><img src="${"data:image/png;base64,AA"}"></a>`)).toBe(
    '<a href="acme://open/a:b"><img src="data:image/png;base64,AA"></a>',
  );
  const url = new URL("https://example.com/?a='1'&b=2");
  expect(
    linksIn({
      html: String(html`<a href="${url}"></a><a href="${"https://example.com/it's"}"></a>`),
      text: `See ${url}.`,
    }),
  ).toEqual([url.href, "https://example.com/it's"]);
});

test.for([
  [() => html`<a href=${"x"}>`, "inside a tag"],
  [() => html`<${"b"}>`, "inside a tag"],
  [() => html`<a title="a" ${html`${"onclick=x"}`}>`, "inside a tag"],
  [() => html`<!--[if mso]><a href=${"x"}><![endif]-->`, "inside a tag"],
  [() => html`<!-- <b> ${"x"} -->`, "inside a comment"],
  [() => html`<STYLE media="a>b">a > b { color: ${"red"} }</STYLE>`, "inside <script> or <style>"],
  [() => html`<a onclick="${"x"}">`, "onclick, which holds code"],
  [() => html`<a href="${html`${"javascript:x"}`}">`, "cannot put markup in href"],
  [() => html`<p style="color: ${"red; background: url(//a)"}">`, "A value in style"],
  [() => html`<a href="`, "ends with an unclosed attribute"],
  [() => html`${Promise.resolve("x")}`, "got Promise"],
  [() => html`${{ toString: () => "<b>" }}`, "got Object"],
  [() => html("<b>"), "html is a template tag"],
  [() => html.raw(Promise.resolve("")), "Is an await missing?"],
])("a value that escaping cannot make safe is refused: %#", ([template, message]) => {
  expect(template).toThrow(message);
});

test("the usual markup of a mail is accepted", () => {
  const button = html`padding: 1em; font-family: 'Inter'`;
  const page = html`<!doctype html><style>a > b {}${html.raw("p {}")}</style><!-- a --><!--[if mso]><td>${"<"}</td><![endif]--><!--[if !mso]><!--><a style="${button}; color: ${"rgb(0, 0, 0)"}" ${html`hidden`}${false}>${"&"}</a><!--<![endif]-->`;
  expect(String(page)).toBe(
    `<!doctype html><style>a > b {}p {}</style><!-- a --><!--[if mso]><td>&lt;</td><![endif]--><!--[if !mso]><!--><a style="padding: 1em; font-family: 'Inter'; color: rgb(0, 0, 0)" hidden>&amp;</a><!--<![endif]-->`,
  );
});

test("a relative link is refused, unless it stays within the mail", () => {
  for (const url of ["/_files/1?a=b:c", "www.example.com", "//example.com"])
    expect(() => html`<a href="${url}"></a>`).toThrow("use publicUrl(path)");
  expect(() => html`<img src="/logos/${1}">`).toThrow("must be absolute");
  expect(String(html`<a href="#${"top"}"></a>`)).toBe('<a href="#top"></a>');
});
