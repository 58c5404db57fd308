import { badRequest, type Route } from "../../../../core/index.ts";

class RouteNode<Target> {
  readonly methods = new Map<string, Target>();
  readonly fixed = new Map<string, RouteNode<Target>>();
  param: RouteNode<Target> | undefined;
  rest: RouteNode<Target> | undefined;
}

export interface Match<Target> {
  readonly methods: ReadonlyMap<string, Target>;
  /** The parameters in order, decoded. */
  readonly pathParams: readonly string[];
}

/**
 * Finds the routes of a path. At each segment, fixed text beats a parameter, which beats a rest.
 * The method is ignored, so `DELETE /posts/list` is never taken for `DELETE /posts/:id`.
 */
export class Router<Target> {
  readonly #root = new RouteNode<Target>();
  readonly #withoutParams = new Map<string, Match<Target>>();

  add({ method, path, segments }: Route, target: Target): void {
    let node = this.#root;
    for (const segment of segments) {
      const next =
        (segment.is === "text" ? node.fixed.get(segment.text) : node[segment.is]) ?? new RouteNode();
      if (segment.is === "text") node.fixed.set(segment.text, next);
      else node[segment.is] = next;
      node = next;
    }
    node.methods.set(method, target);
    if (segments.every(({ is }) => is === "text") && !path.includes("%")) {
      this.#withoutParams.set(path, { methods: node.methods, pathParams: [] });
    }
  }

  /** Takes the path as it was sent. */
  find(path: string): Match<Target> | undefined {
    const known = this.#withoutParams.get(path);
    if (known) return known;
    const isEncoded = path.includes("%");
    if (isEncoded) splitPath(path); // Throws for a malformed path, even if routing never reaches the malformed part.
    const pathParams: string[] = [];
    const trimmed = path.endsWith("/") ? path.slice(0, -1) : path;
    const node = matchFrom(this.#root, trimmed, 1, isEncoded ? decodeURIComponent : String, pathParams);
    return node && { methods: node.methods, pathParams };
  }
}

/** Follows the path from `start`, where a segment begins. */
function matchFrom<Target>(
  node: RouteNode<Target>,
  path: string,
  start: number,
  decode: (text: string) => string,
  pathParams: string[],
): RouteNode<Target> | undefined {
  if (start > path.length && node.methods.size > 0) return node;
  const slash = path.indexOf("/", start);
  const end = slash === -1 ? path.length : slash;
  if (end > start) {
    const segment = decode(path.slice(start, end));
    const fixed = node.fixed.size > 0 ? node.fixed.get(segment) : undefined;
    const byText = fixed && matchFrom(fixed, path, end + 1, decode, pathParams);
    if (byText) return byText;
    if (node.param) {
      pathParams.push(segment);
      const byParam = matchFrom(node.param, path, end + 1, decode, pathParams);
      if (byParam) return byParam;
      pathParams.pop();
    }
  }
  if (node.rest) pathParams.push(decode(path.slice(start)));
  return node.rest;
}

/** Splits before it decodes, so that `%2F` stays inside its segment. A trailing slash is ignored. */
export function splitPath(path: string): string[] {
  const segments = path.slice(1).split("/");
  if (segments.at(-1) === "") segments.pop();
  try {
    return path.includes("%") ? segments.map(decodeURIComponent) : segments;
  } catch {
    throw badRequest('The path is not valid percent-encoded UTF-8. Write a literal "%" as "%25".');
  }
}

export function paramNames({ segments }: Route): string[] {
  return segments.flatMap((segment) => (segment.is === "text" ? [] : [segment.name]));
}

export function startsWithParam({ segments: [first] }: Route): boolean {
  return first !== undefined && first.is !== "text";
}
