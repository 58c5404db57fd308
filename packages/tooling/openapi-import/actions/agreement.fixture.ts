// Compares two OpenAPI documents as JSON. It shares no code with the import, so a slip there cannot hide here.
import { type Doc, type Found, follow, schemaDisagreements } from "./schema-agreement.fixture.ts";

const METHODS = ["get", "post", "put", "patch", "delete"];
/** OpenAPI says to ignore parameters for these. */
const IGNORED = /^header (accept|content-type|authorization)$/;

/**
 * Where the document that an app serves differs from the one that it was imported from, as lines to read.
 * The app may have more routes and more failures, and may say more where the source says nothing.
 * The source's references must be local.
 */
export function disagreements(source: Doc, served: Doc, prefix = "/api"): string[] {
  const found: string[] = [];
  for (const [path, listed] of Object.entries<Doc>(source["paths"] ?? {})) {
    const item = follow(source, listed);
    for (const method of METHODS.filter((each) => item[each])) {
      const at = `${method.toUpperCase()} ${path}`;
      const theirs = served["paths"][`${prefix}${path}`.replace(/(?<=.)\/$/, "")]?.[method];
      if (!theirs) found.push(`${at}: it is not served`);
      else {
        const parameters = [...(item["parameters"] ?? []), ...(item[method].parameters ?? [])];
        const ours = { security: source["security"], ...item[method], parameters };
        compareOperations({ source, served, found }, ours, theirs, at);
      }
    }
  }
  return found;
}

function compareOperations(context: Found, ours: Doc, theirs: Doc, at: string): void {
  const differ = (what: string, wanted: unknown, got: unknown): void => {
    if (!Bun.deepEquals(wanted, got)) {
      context.found.push(`${at}: ${what} is ${JSON.stringify(got)}, not ${JSON.stringify(wanted)}`);
    }
  };
  for (const key of ["operationId", "tags", "deprecated"]) {
    if (ours[key] && ours[key].length !== 0) differ(key, ours[key], theirs[key]);
  }
  const text = (value = ""): string => value.replace(/\s+/g, " ").trim();
  for (const key of ["summary", "description"]) {
    const said = text(`${theirs["summary"]} ${theirs["description"] ?? ""}`);
    if (!said.includes(text(ours[key]))) differ(key, ours[key], theirs[key]);
  }
  const alternatives: Doc[] = ours["security"] ?? [];
  differ(
    "security",
    alternatives.some((alternative) => Object.keys(alternative).length === 0) ? [] : alternatives,
    theirs["security"],
  );

  const [wanted, got] = [parametersOf(context.source, ours), parametersOf(context.served, theirs)];
  differ("the list of parameters", [...wanted.keys()].sort(), [...got.keys()].sort());
  for (const [name, parameter] of wanted) {
    const other = got.get(name);
    if (!other) continue;
    differ(`${name}: required`, parameter["required"] === true, other["required"] === true);
    if (parameter["description"])
      differ(`${name}: description`, parameter["description"], other["description"]);
    if (follow(context.source, parameter["schema"] ?? {})["type"] === "array") {
      differ(`${name}: style`, styleOf(parameter), styleOf(other));
    }
    const [one, two] = [parameter, other].map((each) => each["schema"] ?? mediaOf(each)?.[1]["schema"]);
    if (one)
      schemaDisagreements(
        context,
        one,
        { description: other["description"], ...two },
        parameter["required"] ? "input" : "optional",
        `${at}: ${name}`,
      );
  }

  const side = at.startsWith("PATCH") ? "patch" : "input";
  const body = follow(context.source, ours["requestBody"] ?? {});
  if (body["required"]) differ("the body: required", true, theirs["requestBody"]?.required);
  compareContent(context, body, theirs["requestBody"] ?? {}, side, `${at}: the body`);

  const statuses = Object.keys(ours["responses"] ?? {}).filter((status) => /^\d+$/.test(status));
  for (const status of statuses) {
    const [response, other] = [
      follow(context.source, ours["responses"][status]),
      theirs["responses"][status],
    ];
    if (!other) context.found.push(`${at}: the status ${status} is not listed`);
    else if (response["description"])
      differ(`${status}: description`, response["description"], other.description);
    // A failure has Nuncio's envelope.
    if (other && status < "400") compareContent(context, response, other, "output", `${at}: ${status}`);
  }
  const successes = (list: string[]): string[] => list.filter((status) => /^2\d\d$/.test(status));
  if (successes(statuses).length > 0) {
    differ("the list of successes", successes(statuses), successes(Object.keys(theirs["responses"])));
  }
}

function parametersOf(document: Doc, operation: Doc): Map<string, Doc> {
  const all: Doc[] = (operation["parameters"] ?? []).map((each: Doc) => follow(document, each));
  const named = all.map((each): [string, Doc] => [
    `${each["in"]} ${each["in"] === "header" ? each["name"].toLowerCase() : each["name"]}`,
    each,
  ]);
  return new Map(named.filter(([name]) => !IGNORED.test(name)));
}

function styleOf(parameter: Doc): string {
  if (parameter["content"]) return "JSON";
  const { style = parameter["in"] === "query" ? "form" : "simple", explode = style === "form" } = parameter;
  return explode && parameter["in"] === "query" ? "repeated" : style;
}

/** An app serves one of the media types that a document offers: JSON, if that is among them. */
function mediaOf(holder: Doc, among?: Doc): [string, Doc] | undefined {
  const offered = Object.entries<Doc>(holder["content"] ?? {});
  return (
    offered.find(([type]) => type === "application/json") ??
    offered.find(([type]) => among?.[type]) ??
    offered[0]
  );
}

function compareContent(context: Found, ours: Doc, theirs: Doc, side: string, at: string): void {
  const [type, media] = mediaOf(ours, theirs["content"]) ?? [];
  if (!type || !media) return;
  const other = theirs["content"]?.[type];
  if (!other) context.found.push(`${at}: ${type} is not listed`);
  else if (media["schema"]) schemaDisagreements(context, media["schema"], other.schema ?? {}, side, at);
}
