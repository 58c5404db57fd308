import { badRequest, HTTP_METHOD, messageOf, parseRoute, type Route } from "../../../core/index.ts";
import { type Field, parseField } from "./fields.ts";
import { suggest } from "./suggest.ts";

export interface RouteOption extends Route {
  /** As the action writes it, without `/api`. */
  written: string;
}

/** Reads `POST /posts/:id`. */
export function readRoute(text: string): RouteOption {
  const [, word, written] = /^\s*([a-z]+)\s+([^\s\\\p{Cc}]+)\s*$/iu.exec(text) ?? [];
  if (!word || !written)
    throw badRequest('--route takes a method and a path, in quotes: --route "POST /posts".');
  const method = word.toUpperCase();
  const methods = Object.keys(HTTP_METHOD);
  if (!methods.includes(method))
    throw badRequest(`"${word}" is not a route's method.${suggest(method, methods)}`);
  if (/^\/api(\/|$)/.test(written)) {
    throw badRequest(`Routes sit under /api already. Write --route "${method} ${written.slice(4) || "/"}".`);
  }
  try {
    return { ...parseRoute(method, written, "/api"), written };
  } catch (error) {
    throw badRequest(
      `--route: ${messageOf(error).replace(/(?<=\{\w+\}"\.)$/, " Write a parameter as :name.")}`,
    );
  }
}

/** The fields, after a string for each of the route's parameters that is not among them. */
export function withRouteParams(fields: readonly Field[], route: Route): Field[] {
  const params = route.segments.flatMap((segment) => (segment.is === "text" ? [] : segment.name));
  for (const { name, type, isArray, isOptional } of fields) {
    if (params.includes(name) && (isOptional || isArray || type === "file")) {
      throw badRequest(`"${name}" is part of the path, so it cannot be optional, an array or a file.`);
    }
    if (type === "file" && route.method === "GET") {
      throw badRequest(`A GET has no body to carry the file "${name}". Use POST or PUT.`);
    }
  }
  const missing = params.filter((param) => !fields.some(({ name }) => name === param));
  return [...missing.map(parseField), ...fields];
}
