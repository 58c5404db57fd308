// Stores, reads, changes and deletes a row of each collection over HTTP, as a client that has only the document.
import {
  bare,
  type Collection,
  type Description,
  type Endpoint,
  type Node,
  patternOf,
} from "./openapi-collections.ts";

interface Row {
  /** The values of its path's parameters, its own last. */
  keys: unknown[];
  /** The field in which its own key was found. */
  keyField: string | undefined;
  /** Values that were sent for it and for no other row, by their field. */
  marks: Map<string, unknown>;
}

const FORMATS: Record<string, (count: number) => string> = {
  uuid: () => crypto.randomUUID(),
  email: (count) => `user${count}@example.com`,
  uri: (count) => `https://example.com/${count}`,
  url: (count) => `https://example.com/${count}`,
  date: () => "2030-01-02",
  "date-time": () => "2030-01-02T03:04:05.000Z",
  byte: () => "AAAA",
};
/** How many optional texts a body gets, besides what it requires. */
const OPTIONAL_FIELDS = 3;

/** Each field of a JSON value, the outermost first. */
function fieldsOf(value: unknown): [string, unknown][] {
  const fields = Object.entries(Object(value) === value ? Object(value) : {});
  return [...fields, ...fields.flatMap(([, each]) => fieldsOf(each))];
}

export class Judge {
  /** Why each operation failed, or undefined for one that works. An operation that is not here failed too. */
  readonly verdicts = new Map<Endpoint, string | undefined>();
  readonly #document: Description;
  readonly #url: string;
  readonly #rows = new Map<Collection, Row>();
  #count = 0;

  constructor(document: Description, url: string) {
    this.#document = document;
    this.#url = url;
  }

  async run(): Promise<void> {
    const { collections } = this.#document;
    // Twice, since a row may need the id of one that is later in the document.
    for (const collection of [...collections, ...collections]) {
      if (!this.#rows.has(collection)) await this.#judge(collection.create, () => this.#create(collection));
    }
    for (const [collection, row] of this.#rows) {
      for (const read of [collection.list, collection.view])
        await this.#judge(read, () => this.#read(read, row));
      for (const change of collection.changes)
        await this.#judge(change, () => this.#change(collection, change, row));
    }
    for (const [collection, row] of [...this.#rows].reverse()) {
      await this.#judge(collection.remove, () => this.#remove(collection, row));
    }
  }

  async #judge(endpoint: Endpoint | undefined, check: () => Promise<unknown>): Promise<void> {
    if (endpoint) this.verdicts.set(endpoint, await check().then(() => undefined, String));
  }

  async #create(collection: Collection): Promise<void> {
    const { path, create, list, view, remove, changes } = collection;
    const above = [...path.matchAll(/\/\{\}/g)].map(({ index }, place) => {
      const parent = this.#document.collectionAt(path.slice(0, index));
      const name = [...create.path.matchAll(/\{([^}]*)\}/g)][place]?.[1] ?? "";
      const { schema = {} } = create.parameters.find((each) => each.name === name) ?? {};
      return (parent && this.#rows.get(parent)?.keys.at(-1)) ?? this.#sample(schema, name, new Map());
    });
    const marks = new Map<string, unknown>();
    const sent = this.#sample(create.body, "", marks);
    const created = await this.#send(create, above, sent);
    const listed = list && (await this.#send(list, above).catch(() => undefined));
    const parameter = bare(/\{([^}]*)\}\/?$/.exec((view ?? remove ?? changes[0])?.path ?? "")?.[1] ?? "id");
    const fields = [created, sent, listed]
      .flatMap(fieldsOf)
      .filter(([, value]) => Object(value) !== value && value !== null);
    const keys = [
      ...fields.filter(([name]) => bare(name) === parameter),
      ...fields.filter(([name]) => parameter.endsWith(bare(name)) || bare(name).endsWith(parameter)),
      ...fields.filter(([name]) => /(id|key|name|slug|code)$/.test(bare(name))),
    ];
    const links = fields.filter(([name]) => /(href|self|link|url)$/.test(bare(name)));
    keys.push(...links.map(([name, link]): [string, unknown] => [name, String(link).split("/").at(-1)]));
    const failures: string[] = [];
    for (const read of [view, list].filter((each) => each?.result)) {
      for (const key of new Set([...keys.map(([, value]) => value), undefined])) {
        const row = { keys: [...above, key], keyField: keys.find(([, value]) => value === key)?.[0], marks };
        const failure = await this.#read(read, row).then(() => undefined, String);
        if (failure === undefined) return void this.#rows.set(collection, row);
        failures.push(failure);
      }
    }
    throw new Error(`it cannot be read back: ${failures[0]}`);
  }

  /** The response must hold each value that was sent and that its schema has a field for, and at least one. */
  async #read(endpoint: Endpoint | undefined, { keys, marks }: Row): Promise<void> {
    if (!endpoint) throw new Error("nothing reads it");
    const fields = fieldsOf(await this.#send(endpoint, keys));
    const shown = this.#namesIn(endpoint.result);
    const expected = [...marks].filter(([name]) => shown.has(name));
    // A list may show no more than the ids.
    if (expected.length === 0 && endpoint.path.at(-1) !== "}") expected.push(["its key", keys.at(-1)]);
    const lost = expected.find(([, mark]) => !fields.some(([, value]) => value === mark));
    if (expected.length === 0 || lost) throw new Error(`it does not show ${lost?.[0] ?? "what was sent"}`);
  }

  async #change({ create, view, list }: Collection, change: Endpoint, row: Row): Promise<void> {
    const marks = new Map<string, unknown>();
    const sent = this.#sample(change.body ?? create.body, "", marks);
    const name = /\{([^}]*)\}\/?$/.exec((view ?? change).path)?.[1] ?? "id";
    // Another key in the body would rename the row, or name one that does not exist.
    const isKey = (field: string): boolean =>
      bare(field) === bare(name) || field === row.keyField || (field === "id" && /id$/i.test(name));
    const { properties = {} } = this.#document.follow(change.body);
    for (const field of Object.keys(properties).filter(isKey)) {
      sent[field] = row.keys.at(-1);
      marks.delete(bare(field));
    }
    await this.#send(change, row.keys, sent);
    row.marks = marks;
    await this.#read(view ?? list, row);
  }

  async #remove({ view, list, remove }: Collection, row: Row): Promise<void> {
    const read = view ?? list;
    if (!remove || !read) return;
    const before = await this.#send(read, row.keys);
    await this.#send(remove, row.keys, remove.body && this.#sample(remove.body, "", new Map()));
    const after = await this.#send(read, row.keys).catch(String);
    const isGone = view
      ? /^Error: 404/.test(after)
      : typeof after !== "string" && !Bun.deepEquals(before, after);
    if (!isGone) throw new Error("the row is still there");
  }

  /** The response's JSON. It throws unless the status is 2xx and the JSON has the documented shape. */
  async #send(
    { method, path, parameters, mediaType, result }: Endpoint,
    keys: unknown[],
    body?: Node,
  ): Promise<Node> {
    const values = [...keys];
    const url = new URL(
      this.#url + patternOf(path).replaceAll("{}", () => encodeURIComponent(String(values.shift()))),
    );
    const headers = new Headers();
    for (const parameter of parameters.filter(({ required }) => required)) {
      const value = String(this.#sample(parameter.schema ?? parameter, parameter.name, new Map()));
      if (parameter.in === "query") url.searchParams.set(parameter.name, value);
      if (parameter.in === "header" && !/^(authorization|content-type)$/i.test(parameter.name))
        headers.set(parameter.name, value);
    }
    const isForm = mediaType?.includes("form");
    if (body && !isForm) headers.set("content-type", "application/json");
    const text = (value: unknown): string =>
      Object(value) === value && !Array.isArray(value) ? JSON.stringify(value) : String(value);
    const form = () =>
      new URLSearchParams(Object.entries(body).map(([name, value]): [string, string] => [name, text(value)]));
    const response = await fetch(url, {
      method,
      headers,
      body: body && (isForm ? form() : JSON.stringify(body)),
    });
    const answer = await response.text();
    if (!response.ok) throw new Error(`${response.status} ${answer.slice(0, 160)}`);
    const json = answer === "" ? undefined : JSON.parse(answer);
    if (result && response.status !== 204 && !this.#fits(json, result))
      throw new Error("its response lacks the documented shape");
    return json;
  }

  /** Types and required fields. */
  #fits(value: Node, schema: Node): boolean {
    const { type, properties = {}, required, items, nullable } = this.#document.follow(schema);
    if (value === null) return nullable || !type || type.includes("null");
    const actual = Array.isArray(value) ? "array" : typeof value;
    if (
      type &&
      ![type].flat().some((each) => each === actual || (each === "integer" && Number.isInteger(value)))
    )
      return false;
    if (actual === "array") return value.every((item: Node) => this.#fits(item, items));
    if (actual !== "object") return true;
    const isThere = (name: string): boolean =>
      name in value || this.#document.follow(properties[name]).writeOnly;
    return (
      (!Array.isArray(required) || required.every(isThere)) &&
      Object.entries(value).every(([name, each]) => this.#fits(each, properties[name]))
    );
  }

  #namesIn(schema: Node, names = new Set<string>(), depth = 0): Set<string> {
    const { properties = {}, items } = this.#document.follow(schema);
    if (items && depth < 4) this.#namesIn(items, names, depth + 1);
    for (const [name, each] of Object.entries<Node>(properties)) {
      const { writeOnly, type } = this.#document.follow(each);
      if (!writeOnly && type !== "array" && type !== "object") names.add(bare(name));
      if (depth < 3) this.#namesIn(each, names, depth + 1);
    }
    return names;
  }

  #sample(given: Node, name: string, marks: Map<string, unknown>, depth = 0): Node {
    const schema = this.#document.follow(given);
    const { format, minimum, maximum = Infinity, minLength = 0, maxLength = Infinity } = schema;
    const [type] = [schema.type ?? (schema.properties ? "object" : "string")].flat();
    const [member] = schema.oneOf ?? schema.anyOf ?? [];
    const count = ++this.#count;
    if (depth > 8) return undefined;
    if (member && !schema.properties) return this.#sample(member, name, marks, depth + 1);
    if (schema.enum) return schema.enum[0];
    if (type === "boolean") return false;
    if (type === "array") return [this.#sample(schema.items, "", new Map(), depth + 1)];
    if (type === "object") return this.#object(schema, marks, depth);
    const [, row] =
      [...this.#rows].find(([{ path }]) => {
        const noun = bare(path.slice(path.lastIndexOf("/")))
          .replace(/ies$/, "y")
          .replace(/s$/, "");
        return bare(name) === `${noun}id`;
      }) ?? [];
    if (row) return type === "string" ? String(row.keys.at(-1)) : row.keys.at(-1);
    let value: unknown = Math.min((minimum ?? 0) + count, maximum);
    if (type === "string") {
      const example = schema.example ?? schema.examples?.[0];
      const texts = [
        FORMATS[format]?.(count),
        `t${count}x`.padEnd(minLength, "x").slice(0, maxLength),
        example,
      ];
      texts.push(...["1", "A", "a"].map((letter) => letter.repeat(minLength || 1)));
      value = texts.find((text) => typeof text === "string" && matches(schema.pattern, text)) ?? "x";
    }
    if (
      depth <= 2 &&
      name &&
      !/pass(word|phrase)|secret/i.test(name) &&
      format !== "password" &&
      format !== "date-time"
    )
      marks.set(bare(name), value);
    return value;
  }

  #object({ properties = {}, required }: Node, marks: Map<string, unknown>, depth: number): Node {
    const fields = Object.entries<Node>(properties).filter(
      ([, each]) => !each.readOnly && !this.#document.follow(each).readOnly,
    );
    const texts = fields.filter(([name, each]) => {
      const { type, format, pattern, enum: choices } = this.#document.follow(each);
      return (
        type === "string" &&
        !choices &&
        !pattern &&
        (!format || /^ur[il]$/.test(format)) &&
        !/(id|url|link|kind|etag|email|status)$|^(created|updated)/i.test(name)
      );
    });
    // With no text to mark the row by, a number or an object must do.
    const others = fields.filter(
      ([name, each]) => !/id$/i.test(name) && /integer|number|object/.test(this.#document.follow(each).type),
    );
    const optional = depth > 2 ? [] : (texts.length > 0 ? texts : others).slice(0, OPTIONAL_FIELDS);
    const sent = fields.filter((field) => required?.includes?.(field[0]) || optional.includes(field));
    return Object.fromEntries(sent.map(([name, each]) => [name, this.#sample(each, name, marks, depth + 1)]));
  }
}

function matches(pattern: string | undefined, text: string): boolean {
  try {
    return new RegExp(pattern ?? "").test(text);
  } catch {
    return true; // It is in another dialect.
  }
}
