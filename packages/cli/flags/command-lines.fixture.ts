import * as fc from "fast-check";

interface Line {
  params: Record<string, unknown>;
  args: string[];
}

/** No process can be given a NUL. */
const text = fc
  .oneof(
    fc.string({ unit: "grapheme" }),
    fc.string(),
    fc.constantFrom("-", "--", "-h", "---x", "a=b\nc", "null", "007"),
  )
  .filter((each) => !each.includes("\0"));
const number = fc
  .oneof(fc.integer(), fc.double({ min: -1e9, max: 1e9, noNaN: true }))
  .map((each) => each + 0);

function valued(spellings: string[], value: unknown): fc.Arbitrary<string[]> {
  const word = value instanceof Date ? value.toISOString() : String(value);
  const forms = spellings.map((flag) => [`--${flag}=${word}`]);
  if (!/^--[a-z]/i.test(word)) forms.push(...spellings.map((flag) => [`--${flag}`, word]));
  if (typeof value === "boolean")
    forms.push(...spellings.map((flag) => [value ? `--${flag}` : `--no-${flag}`]));
  return fc.constantFrom(...forms);
}

function input(name: string, values: fc.Arbitrary<unknown>, ...otherSpellings: string[]): fc.Arbitrary<Line> {
  return values.chain((value) =>
    valued([name, ...otherSpellings], value).map((args) => ({ params: { [name]: value }, args })),
  );
}

const tags = fc
  .array(text, { minLength: 1, maxLength: 3 })
  // One blank value stands for an absent list.
  .filter((items) => items.length > 1 || items.join("").trim() !== "")
  .chain((items) =>
    fc
      .tuple(...items.map((item) => valued(["tags", "tags[]"], item)))
      .map((args) => ({ params: { tags: items }, args: args.flat() })),
  );

const where = fc.record({ age: number, isActive: fc.boolean(), firstName: text }).chain((value) =>
  fc
    .oneof(
      valued(["where"], JSON.stringify(value)),
      fc
        .tuple(
          valued(["where[age]"], value.age),
          valued(["where[isActive]", "where[is-active]"], value.isActive),
          valued(["where[firstName]", "where[first_name]"], value.firstName),
        )
        .map((args) => args.flat()),
    )
    .map((args) => ({ params: { where: value }, args })),
);

/** Params for the fixture's `echo` action, each with one of the ways to give them as flags. */
export const commandLines: fc.Arbitrary<Line> = fc
  .tuple<Line[]>(
    input("n", number),
    input("ok", fc.boolean()),
    input("text", text),
    input("at", fc.date({ min: new Date(0), max: new Date("9999-01-01"), noInvalidDate: true })),
    input("big", fc.bigInt()),
    input("level", fc.constantFrom(2, "high")),
    input("userId", number, "user-id", "user_id"),
    input("team_id", number, "team-id", "teamId"),
    input("noCache", fc.boolean(), "no-cache"),
    input("notify", fc.boolean()),
    tags,
    where,
  )
  .chain((lines) => fc.shuffledSubarray(lines))
  .map((lines) => ({
    params: Object.assign({}, ...lines.map(({ params }) => params)),
    args: lines.flatMap(({ args }) => args),
  }));
