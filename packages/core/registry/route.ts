export type Segment = { is: "text"; text: string } | { is: "param" | "rest"; name: string };

export interface Route {
  method: string;
  /** With its prefix, as in `/api/users/:user`. */
  path: string;
  segments: Segment[];
  /** Equal for two routes that would answer the same requests. */
  identity: string;
}

export function parseRoute(method: string, route: string, prefix = ""): Route {
  for (const part of [route, prefix || "/"]) {
    if (!part.startsWith("/")) throw new Error(`The path "${part}" must start with "/".`);
  }
  const parts = `${prefix}${route}`.split("/").filter(Boolean);
  const segments = parts.map((part, index): Segment => {
    if (!/^[:*]/.test(part)) {
      if (/[?#*{}\s]|^\.\.?$/.test(part)) throw new Error(`The route "${route}" cannot hold "${part}".`);
      return { is: "text", text: part };
    }
    if (!/^.[\w$-]+$/.test(part)) {
      throw new Error(
        `"${part}" in the route "${route}" must be a whole segment with a name, as in :id or *path.`,
      );
    }
    if (part.startsWith("*") && index < parts.length - 1)
      throw new Error(`"${part}" must come last in "${route}".`);
    if (
      parts.slice(0, index).some((earlier) => /^[:*]/.test(earlier) && earlier.slice(1) === part.slice(1))
    ) {
      throw new Error(`The route "${route}" uses "${part}" twice.`);
    }
    return { is: part.startsWith(":") ? "param" : "rest", name: part.slice(1) };
  });
  const outline = parts.map((part) => (/^[:*]/.test(part) ? part.charAt(0) : part));
  return { method, path: `/${parts.join("/")}`, segments, identity: `${method} /${outline.join("/")}` };
}
