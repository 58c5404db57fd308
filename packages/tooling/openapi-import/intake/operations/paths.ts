import { HTTP_METHOD, messageOf, parseRoute } from "../../../../core/index.ts";
import type { Body, Operation, SecurityScheme } from "../../model/index.ts";
import type { DocumentNode } from "../document/node.ts";
import { type Readers, type Responses, readBody, readResponses } from "./content.ts";
import { type Parameter, readParameters } from "./parameters.ts";
import { readSecurity } from "./security.ts";

export interface Segment {
  /** The text, or the parameter's name. */
  text: string;
  isParameter: boolean;
}

type OperationField =
  "at" | "operationId" | "summary" | "description" | "tags" | "deprecated" | "method" | "path" | "security";

/** An operation as the document has it, before its resource and kind are known. */
export interface ParsedOperation extends Responses {
  details: Pick<Operation, OperationField>;
  node: DocumentNode;
  segments: Segment[];
  parameters: Parameter[];
  body: Body | undefined;
}

export interface PathContext extends Readers {
  schemes: SecurityScheme[];
  prefix: string;
  /** The owner of each route, by its identity. The document's own are added. */
  routes: Map<string, string>;
}

const METHODS = Object.values(HTTP_METHOD);

export function readPaths(context: PathContext): ParsedOperation[] {
  const { document } = context;
  return document.root
    .get("paths")
    .fields()
    .flatMap(([path, reference]) => {
      if (!path.startsWith("/")) reference.refuse('A path must start with "/"');
      const item = document.follow(reference);
      item.noteUnknownFields(`summary description parameters ${METHODS.join(" ").toLowerCase()}`);
      return item.fields().flatMap(([key, node]) => {
        const method = METHODS.find((each) => each.toLowerCase() === key);
        if (!method) return [];
        const operation = readOperation(path, method, node, item, context);
        const problem = claimRoute(operation, context);
        if (problem) node.unexpressed(`This operation is left out. ${problem}`);
        return problem ? [] : [operation];
      });
    });
}

function readOperation(
  path: string,
  method: HTTP_METHOD,
  node: DocumentNode,
  item: DocumentNode,
  context: PathContext,
): ParsedOperation {
  node.noteUnknownFields(
    "tags summary description operationId parameters requestBody responses deprecated security",
  );
  const security = node.get("security").exists ? node.get("security") : context.document.root.get("security");
  const parameters = readParameters([item.get("parameters"), node.get("parameters")], context);
  for (const parameter of parameters) {
    const missing = `The path ${JSON.stringify(path)} has no parameter ${JSON.stringify(parameter.name)}`;
    if (parameter.in === "path" && !path.includes(`{${parameter.name}}`)) parameter.node.refuse(missing);
  }
  const body = readBody(node.get("requestBody"), context);
  if (body && method === "GET") node.get("requestBody").unexpressed("The body of a GET is not read.");
  return {
    details: {
      at: node.at,
      operationId: node.get("operationId").text(),
      summary: node.get("summary").text() ?? item.get("summary").text(),
      description: node.get("description").text() ?? item.get("description").text(),
      tags: node
        .get("tags")
        .items()
        .map((tag) => tag.requiredText()),
      deprecated: node.get("deprecated").flag(),
      method,
      path,
      security: readSecurity(security, context.schemes),
    },
    node,
    segments: path.split("/").filter(Boolean).map(segmentOf),
    parameters,
    body: method === "GET" ? undefined : body,
    ...readResponses(node.get("responses"), context),
  };
}

function segmentOf(text: string): Segment {
  const name = /^\{([^{}]+)\}$/.exec(text)?.[1];
  return { text: name ?? text, isParameter: name !== undefined };
}

/** Why the operation cannot have its route, if it cannot. */
function claimRoute(
  { segments, details }: ParsedOperation,
  { routes, prefix }: PathContext,
): string | undefined {
  const fixed = segments.filter(({ isParameter }) => !isParameter).map(({ text }) => text);
  const names = segments.filter(({ isParameter }) => isParameter).map(({ text }) => text);
  if (fixed.some((text) => /[{}]/.test(text))) return "A parameter must be a whole segment of its path.";
  if (fixed.some((text) => /^[:*]/.test(text))) return 'A segment cannot start with ":" or "*".';
  if (new Set(names).size < names.length) return "Its path names one parameter twice.";
  const route = segments.map(({ text, isParameter }, index) => (isParameter ? `:p${index}` : text));
  try {
    const { identity } = parseRoute(details.method, `/${route.join("/")}`, prefix);
    const owner = routes.get(identity);
    if (owner) return `Its route is taken by ${owner}.`;
    routes.set(identity, details.at);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
