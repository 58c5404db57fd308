/** Where the visitor is. It is kept in the URL's fragment, as `#/jobs/ID?tenant=acme`, so it can be linked to. */
export interface PageLocation {
  section: string;
  item: string | undefined;
  query: URLSearchParams;
}

export function currentLocation(): PageLocation {
  const [path = "", query] = location.hash.slice(2).split("?");
  const [section, item] = path.split("/");
  return { section: section || "overview", item: item && decoded(item), query: new URLSearchParams(query) };
}

export function currentTenant(): string | undefined {
  return currentLocation().query.get("tenant") ?? undefined;
}

export type Query = Record<string, string | undefined>;

/** A path and a query. It stays in the current tenant unless the query says otherwise. */
export function pathTo(steps: (string | undefined)[], query: Query = {}): string {
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries({ tenant: currentTenant(), ...query })) {
    if (value) search.set(key, value);
  }
  const path = steps.flatMap((step) => (step ? encodeURIComponent(step).replaceAll("%3A", ":") : []));
  return `/${path.join("/")}${search.size > 0 ? `?${search}` : ""}`;
}

export function linkTo(section: string, item?: string, query?: Query): string {
  return `#${pathTo([section, item], query)}`;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
