// What a document promises about stored rows. It reads the JSON itself, and shares no code with the importer.

// biome-ignore lint/suspicious/noExplicitAny: a public document may hold anything
export type Node = any;

export interface Endpoint {
  method: string;
  path: string;
  parameters: Node[];
  /** The schema of its JSON body or form, and the media type. */
  body: Node;
  mediaType: string | undefined;
  /** The schema of its JSON response. */
  result: Node;
}

/** `/pets` and `/pets/{id}`, where a POST with an object stores a row and a GET reads it. */
export interface Collection {
  path: string;
  create: Endpoint;
  list: Endpoint | undefined;
  view: Endpoint | undefined;
  changes: Endpoint[];
  remove: Endpoint | undefined;
}

const METHODS = ["get", "post", "put", "patch", "delete"];

export const bare = (name: string): string => name.replace(/[^a-z0-9]/gi, "").toLowerCase();

export const patternOf = (path: string): string => path.replace(/\{[^}]*\}/g, "{}").replace(/\/$/, "");

export class Description {
  readonly root: Node;
  readonly endpoints: Endpoint[];
  /** Parents first. */
  readonly collections: Collection[];

  constructor(root: Node) {
    this.root = root;
    this.endpoints = Object.entries<Node>(root.paths ?? {}).flatMap(([path, item]) =>
      METHODS.filter((method) => item?.[method]).map((method) => this.#endpoint(path, item, method)),
    );
    this.collections = this.endpoints
      .flatMap((create) => this.#collection(create) ?? [])
      .sort((a, b) => a.path.length - b.path.length);
  }

  /** The operations of its collections. */
  get members(): Set<Endpoint> {
    const all = this.collections.flatMap((each) => [
      each.create,
      each.list,
      each.view,
      each.remove,
      ...each.changes,
    ]);
    return new Set(all.filter((each) => each !== undefined));
  }

  /** And the server works nothing out: what a row must show was sent, or is an id, a time, a flag, a list, a count or a status. */
  get isPlainCrud(): boolean {
    return this.hasOnlyCollections && this.collections.every((each) => this.#computesNothing(each));
  }

  #computesNothing({ create, view, list }: Collection): boolean {
    const objectsIn = (schema: Node, depth: number): Node[] => {
      const own = this.follow(this.follow(schema).items ?? schema);
      const inner =
        depth > 0 ? Object.values(own.properties ?? {}).flatMap((each) => objectsIn(each, depth - 1)) : [];
      return own.properties ? [own, ...inner] : [];
    };
    const sent = new Set(
      objectsIn(create.body, 1).flatMap(({ properties }) => Object.keys(properties).map(bare)),
    );
    const shared = ({ properties }: Node): number =>
      Object.keys(properties).filter((name) => sent.has(bare(name))).length;
    const [row] = objectsIn(view?.result ?? list?.result, 2).sort((a, b) => shared(b) - shared(a));
    const isPlain = (name: string): boolean =>
      sent.has(bare(name)) ||
      /(id|slug|count|status|state)$|^(created|updated|modified)/.test(bare(name)) ||
      ["boolean", "array"].includes(this.follow(row.properties[name]).type);
    return !row || !Array.isArray(row.required) || row.required.every(isPlain);
  }

  /** Every operation belongs to a collection, and so does every row that a path names. */
  get hasOnlyCollections(): boolean {
    const hasParents = ({ path }: Collection): boolean =>
      [...path.matchAll(/\/\{\}/g)].every(({ index }) => this.collectionAt(path.slice(0, index)));
    return (
      this.collections.length > 0 &&
      this.collections.every(hasParents) &&
      this.members.size === this.endpoints.length
    );
  }

  collectionAt(pattern: string): Collection | undefined {
    return this.collections.find(({ path }) => path === pattern);
  }

  /** Behind its references, with `allOf` merged. */
  follow(start: Node, depth = 0): Node {
    if (!start || typeof start !== "object" || depth > 20) return {};
    if (typeof start.$ref === "string") {
      const keys = start.$ref.split("/").slice(1).map(decodeURIComponent);
      const step = (node: Node, key: string): Node => node?.[key.replaceAll("~1", "/").replaceAll("~0", "~")];
      return this.follow(keys.reduce(step, this.root), depth + 1);
    }
    if (!Array.isArray(start.allOf)) return start;
    const { allOf, ...own } = start;
    const parts: Node[] = [...allOf.map((each: Node) => this.follow(each, depth + 1)), own];
    const properties = Object.assign({}, ...parts.map((each) => each.properties));
    const required = parts.flatMap((each) => (Array.isArray(each.required) ? each.required : []));
    return Object.assign({}, ...parts, Object.keys(properties).length > 0 && { properties, required });
  }

  #endpoint(path: string, item: Node, method: string): Endpoint {
    const { parameters: own = [], requestBody, responses = {} } = item[method];
    const parameters = [...own, ...(item.parameters ?? [])].map((each) => this.follow(each));
    const { content = {} } = this.follow(requestBody);
    const types = Object.keys(content);
    const mediaType =
      types.find((type) => /json|\*\/\*/.test(type)) ?? types.find((type) => /form/.test(type));
    const response = this.follow(responses[Object.keys(responses).find((status) => status[0] === "2") ?? ""]);
    const json = Object.keys(response.content ?? {}).find((type) => /json|\*\/\*/.test(type));
    return {
      method: method.toUpperCase(),
      path,
      parameters,
      mediaType,
      body: mediaType ? content[mediaType]?.schema : parameters.find((each) => each.in === "body")?.schema,
      result: json ? response.content[json]?.schema : response.schema,
    };
  }

  #collection(create: Endpoint): Collection | undefined {
    const path = patternOf(create.path);
    if (create.method !== "POST" || path.endsWith("}") || !this.follow(create.body).properties)
      return undefined;
    const at = (pattern: string, ...methods: string[]): Endpoint[] =>
      this.endpoints.filter((each) => patternOf(each.path) === pattern && methods.includes(each.method));
    const [[list], [view], [remove]] = [at(path, "GET"), at(`${path}/{}`, "GET"), at(`${path}/{}`, "DELETE")];
    const changes = [...at(`${path}/{}`, "PUT", "PATCH", "POST"), ...at(path, "PUT")];
    // A GET and a POST on one path, with no item below it, may be two forms of one query.
    const hasItems = at(`${path}/{}`, "GET", "PUT", "PATCH", "DELETE").length > 0;
    const isRead = view?.result || list?.result;
    return hasItems && isRead ? { path, create, list, view, changes, remove } : undefined;
  }
}
