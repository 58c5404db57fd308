const KEYWORDS = `arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new null package
  private protected public return static super switch this throw true try typeof var void while with yield
  as async then type`;

/** What generated files import or declare themselves. */
const IN_USE = `Action ActionMiddleware ActionParams AnyPgColumn Channel Connection HTTP_METHOD Initializer Plugin
  afterAll api app bigint boolean caller changed created createTenant crudActions db doublePrecision expect id
  index integer jsonb params pgEnum pgTable primaryKey probe
  response restrictRows result row secret signedIn signedInAs stranger table taking tenantSchema test testApp text
  timestamp uuid values withTenant z`;

const RESERVED: ReadonlySet<string> = new Set(`${KEYWORDS} ${IN_USE}`.split(/\s+/));

function words(name: string): string[] {
  return name
    .split(/[^A-Za-z0-9]+|(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/)
    .filter(Boolean)
    .map((word) => word.toLowerCase());
}

function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export function pascalCase(name: string): string {
  return words(name).map(capitalized).join("");
}

export function camelCase(name: string): string {
  return pascalCase(name).replace(/^./, (first) => first.toLowerCase());
}

/** A key of a row. Drizzle would find `Object`'s own on any row, and awaiting a table or a row looks for `then`. */
export function propertyName(name: string): string {
  const camel = camelCase(name);
  return camel in Object.prototype || camel === "then" ? `${camel}Value` : camel;
}

export function snakeCase(name: string): string {
  return words(name).join("_");
}

/** A file's name without its extension, short enough for any file system. */
export function fileStem(name: string): string {
  return words(name).join("-").slice(0, 100);
}

/**
 * A name that a module can declare: `wanted` if it can be, and else with `noun` added, as in `DateAction` or
 * `table2fa`. It hides no global, and is added to `declared`.
 */
export function identifier(wanted: string, noun: string, declared: Set<string> = new Set()): string {
  let name = /^[A-Za-z_$]/.test(wanted) ? wanted : noun + wanted;
  if (RESERVED.has(name) || name in globalThis) name += capitalized(noun);
  let free = name;
  for (let count = 2; declared.has(free); count++) free = `${name}${count}`;
  declared.add(free);
  return free;
}
