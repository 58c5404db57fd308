import { ErrorType, type Route, TypedError } from "../../../../core/index.ts";

class Branch<Target> {
  readonly methods = new Map<string, Target>();
  readonly fixed = new Map<string, Branch<Target>>();
  param: Branch<Target> | undefined;
  rest: Branch<Target> | undefined;
}

export interface Match<Target> {
  readonly methods: ReadonlyMap<string, Target>;
  /** The parameters in order, decoded. */
  readonly values: readonly string[];
}

/**
 * Finds the routes of a path. At each segment, fixed text beats a parameter, which beats a rest.
 * The method plays no part, so `DELETE /posts/list` is never taken for `DELETE /posts/:id`.
 */
export class Router<Target> {
  readonly #root = new Branch<Target>();
  readonly #withoutParams = new Map<string, Match<Target>>();

  add({ method, path, segments }: Route, target: Target): void {
    let branch = this.#root;
    for (const segment of segments) {
      const next =
        (segment.is === "text" ? branch.fixed.get(segment.text) : branch[segment.is]) ?? new Branch();
      if (segment.is === "text") branch.fixed.set(segment.text, next);
      else branch[segment.is] = next;
      branch = next;
    }
    branch.methods.set(method, target);
    if (segments.every(({ is }) => is === "text") && !path.includes("%")) {
      this.#withoutParams.set(path, { methods: branch.methods, values: [] });
    }
  }

  /** Takes the path as it was sent. */
  find(path: string): Match<Target> | undefined {
    const known = this.#withoutParams.get(path);
    if (known) return known;
    const isEncoded = path.includes("%");
    if (isEncoded) splitPath(path); // Refuses a broken path, whether or not a route comes to that part.
    const values: string[] = [];
    const trimmed = path.endsWith("/") ? path.slice(0, -1) : path;
    const branch = descend(this.#root, trimmed, 1, isEncoded ? decodeURIComponent : String, values);
    return branch && { methods: branch.methods, values };
  }
}

/** Follows the path from `start`, where a segment begins. */
function descend<Target>(
  branch: Branch<Target>,
  path: string,
  start: number,
  decode: (text: string) => string,
  values: string[],
): Branch<Target> | undefined {
  if (start > path.length && branch.methods.size > 0) return branch;
  const slash = path.indexOf("/", start);
  const end = slash === -1 ? path.length : slash;
  if (end > start) {
    const segment = decode(path.slice(start, end));
    const fixed = branch.fixed.size > 0 ? branch.fixed.get(segment) : undefined;
    const byText = fixed && descend(fixed, path, end + 1, decode, values);
    if (byText) return byText;
    if (branch.param) {
      values.push(segment);
      const byParam = descend(branch.param, path, end + 1, decode, values);
      if (byParam) return byParam;
      values.pop();
    }
  }
  if (branch.rest) values.push(decode(path.slice(start)));
  return branch.rest;
}

/** Splits before it decodes, so that `%2F` stays inside its segment. A trailing slash means nothing. */
export function splitPath(path: string): string[] {
  const segments = path.slice(1).split("/");
  if (segments.at(-1) === "") segments.pop();
  try {
    return path.includes("%") ? segments.map(decodeURIComponent) : segments;
  } catch {
    const message = 'The path is not valid percent-encoded UTF-8. Write a literal "%" as "%25".';
    throw new TypedError({ type: ErrorType.BAD_REQUEST, message });
  }
}

export function paramNames({ segments }: Route): string[] {
  return segments.flatMap((segment) => (segment.is === "text" ? [] : [segment.name]));
}

export function startsWithParam({ segments: [first] }: Route): boolean {
  return first !== undefined && first.is !== "text";
}
