// biome-ignore lint/suspicious/noExplicitAny: any part of a document, read as a test would read it.
export type Doc = Record<string, any>;

export interface Found {
  source: Doc;
  served: Doc;
  found: string[];
}

/** What a reference points at, with what stands beside it. */
export function follow(document: Doc, node: Doc): Doc {
  if (typeof node["$ref"] !== "string") return node;
  const { $ref, ...beside } = node;
  const steps = decodeURIComponent($ref).split("/").slice(1);
  const target = steps.reduce((at, step) => at[step.replaceAll("~1", "/").replaceAll("~0", "~")], document);
  return { ...follow(document, target), ...JSON.parse(JSON.stringify(beside)) };
}

/** One form for the many ways of saying the same: no `$ref` or `allOf`, and null only as `nullable`. */
function flat(document: Doc, given: Doc): Doc {
  const { allOf = [], oneOf, anyOf, const: only, ...own } = follow(document, given);
  const members: Doc[] = oneOf ?? anyOf ?? [];
  const real = members.filter((member) => member["type"] !== "null");
  const parts: Doc[] = [...allOf, ...(real.length === 1 ? real : [])].map((each) => flat(document, each));
  const all = [...parts, own];
  const merged: Doc = Object.assign({}, ...all.map((each) => JSON.parse(JSON.stringify(each))));
  const types = [merged["type"] ?? []].flat();
  const values: unknown[] | undefined = only === undefined ? merged["enum"] : [only];
  const [type, otherType] = types.filter((each) => each !== "null");
  const properties: Doc = {};
  for (const [name, schema] of all.flatMap((each) => Object.entries(each["properties"] ?? {}))) {
    properties[name] = Object.hasOwn(properties, name) ? { allOf: [properties[name], schema] } : schema;
  }
  for (const bound of ["Minimum", "Maximum"]) {
    const [exclusive, inclusive] = [`exclusive${bound}`, bound.toLowerCase()];
    if (merged[exclusive] === true) [merged[exclusive], merged[inclusive]] = [merged[inclusive], undefined];
    if (merged[exclusive] === false) merged[exclusive] = undefined;
  }
  return {
    ...merged,
    // What a base says of itself does not describe what is built on it.
    description:
      parts.length > 1 && Object.keys(properties).length > 0 ? own["description"] : merged["description"],
    type: otherType ? undefined : (type ?? (Object.keys(properties).length > 0 ? "object" : undefined)),
    nullable:
      merged["nullable"] || types.includes("null") || values?.includes(null) || real.length < members.length,
    enum: values?.filter((value) => value !== null).map(String),
    members:
      real.length > 1
        ? real
        : otherType
          ? types.flatMap((each) => (each === "null" ? [] : { type: each }))
          : merged["members"],
    patterns: all.flatMap(
      (each) => each["patterns"] ?? (each["pattern"] ? new RegExp(each["pattern"]).source : []),
    ),
    properties,
    required: all.flatMap((each) => (Array.isArray(each["required"]) ? each["required"] : [])),
  };
}

const BOUNDS =
  "minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength minItems maxItems";

/** `side` is `output`, `input`, `optional` for a parameter that may have a default, or `patch`, which takes none. */
export function schemaDisagreements(
  context: Found,
  wanted: Doc,
  got: Doc,
  side: string,
  place: string,
): void {
  const seen = new Set<string>();
  const compare = (one: Doc, other: Doc, at: string, mayDefault: boolean): void => {
    const pair = JSON.stringify([one, other]);
    if (pair.includes('"$ref"') && seen.has(pair)) return;
    seen.add(pair);
    const [a, b] = [flat(context.source, one), flat(context.served, other)];
    const differ = (what: string, x: unknown = a[what], y: unknown = b[what]): void => {
      if (!Bun.deepEquals(x, y))
        context.found.push(`${at}: ${what} is ${JSON.stringify(y)}, not ${JSON.stringify(x)}`);
    };
    // The served document shows a secret as a password, without its values.
    const isSecret = b["format"] === "password" || b["writeOnly"];
    if (a["description"]) differ("description");
    if (a["members"]) {
      differ("the number of members", a["members"].length, b["members"]?.length ?? 0);
      for (const [index, member] of a["members"].entries()) {
        const counterpart = b["members"]?.[index];
        const shared = Object.keys(a["properties"]).length > 0 && {
          properties: a["properties"],
          required: a["required"],
        };
        const both = (own: Doc, beside: Doc | false): Doc => (beside ? { allOf: [beside, own] } : own);
        const theirs = shared && { properties: b["properties"], required: b["required"] };
        if (counterpart) compare(both(member, shared), both(counterpart, theirs), `${at}|${index}`, false);
      }
    }
    if (a["type"] || a["members"] || a["enum"])
      differ("nullable", Boolean(a["nullable"]), Boolean(b["nullable"]));
    if (a["members"]) return;
    if (a["type"] && !a["enum"]) differ("type");
    if (a["enum"] && !isSecret) differ("enum", [...new Set(a["enum"])].sort(), b["enum"]?.toSorted());
    if (a["format"] && !a["enum"] && (!isSecret || a["format"] === "password")) differ("format");
    if (a["writeOnly"] || a["readOnly"]) differ(a["writeOnly"] ? "writeOnly" : "readOnly");
    if (a["uniqueItems"]) differ("uniqueItems");
    for (const key of a["enum"] ? [] : BOUNDS.split(" ")) {
      const isImplied =
        a[key] === undefined ? a["format"] !== undefined : a[key] === 0 && /^min[LI]/.test(key);
      if (!isImplied && !(Math.abs(a[key]) > Number.MAX_SAFE_INTEGER)) differ(key);
    }
    for (const pattern of a["patterns"])
      if (!b["patterns"].includes(pattern)) differ("pattern", pattern, b["patterns"]);
    if (mayDefault && side !== "output" && side !== "patch" && !isSecret) differ("default");
    if (a["items"]) compare(a["items"], b["items"] ?? {}, `${at}[]`, false);

    const others = a["additionalProperties"];
    if (others === false && side !== "output") differ("additionalProperties");
    if (typeof others === "object") compare(others, b["additionalProperties"] ?? {}, `${at}.*`, false);
    const hidden = side === "output" ? "writeOnly" : "readOnly";
    const names = [...new Set([...Object.keys(a["properties"]), ...a["required"]])]
      .filter((name) => !flat(context.source, a["properties"][name] ?? {})[hidden])
      .sort();
    // In `PUT /pets`, only the body's read-only id can say which pet is meant.
    const findsRow = (name: string): boolean =>
      /^PUT [^{]*: the body$/.test(at) &&
      name in a["properties"] &&
      !names.includes(name) &&
      b["required"].includes(name);
    differ(
      "the list of properties",
      names,
      Object.keys(b["properties"])
        .filter((name) => !findsRow(name))
        .sort(),
    );
    for (const name of names.filter((each) => b["properties"][each] && a["properties"][each])) {
      const isRequired = a["required"].includes(name);
      const takesAnything = !["type", "enum", "members"].some(
        (key) => flat(context.source, a["properties"][name])[key],
      );
      if (!takesAnything) differ(`${name}: required`, isRequired, b["required"].includes(name));
      compare(a["properties"][name], b["properties"][name], `${at}.${name}`, !isRequired);
    }
  };
  compare(wanted, got, place, side === "optional");
}
