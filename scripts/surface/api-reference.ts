import type { Declaration } from "./declarations.ts";
import type { EntryPoint } from "./exports.ts";

const HEAD = `# API reference

Every export of Nuncio, by the module that you import it from. This page is generated from the first paragraph of each
doc comment. For the types, examples and fine points, follow a heading to its source, or hover over the name in your editor.`;

/** Only the generated `nuncio.gen.ts` uses these. */
const FOR_GENERATED_CODE = "Generated.";

// tsc indents by four spaces for each level, and puts a member's doc comment right above it.
const MEMBER =
  /^(?: +(\/\*\*(?:(?!\*\/)[\s\S])*\*\/)\n)?((?: {4})+)(?:readonly |static |get )*(\w+)\??([:(<].*)/gm;
const LEADING_COMMENT = /^\/\*\*[\s\S]*?\*\//;

/** The text of docs/reference/api.md. */
export function renderApiReference(entryPoints: EntryPoint[]): string {
  const contents = entryPoints.map(({ specifier }) => `[\`${specifier}\`](#${specifier.replace("/", "")})`);
  return `${[HEAD, contents.join(" · "), ...entryPoints.flatMap(renderEntryPoint)].join("\n\n")}\n`;
}

function renderEntryPoint({ specifier, exported, reached }: EntryPoint): string[] {
  const listed = exported
    .filter(([name]) => !name.startsWith(FOR_GENERATED_CODE))
    .sort(([a], [b]) => a.localeCompare(b, "en"));
  const isValue = ([, { text }]: [string, Declaration]): boolean => /^(function|const|class) /m.test(text);
  const render = ([name, declaration]: [string, Declaration]): string[] =>
    renderDeclaration(name, declaration);
  const options = reached.filter(({ source }) => membersOf(source).some(({ doc }) => doc));
  const groups: [title: string, blocks: string[]][] = [
    ["Functions and values", listed.filter(isValue).flatMap(render)],
    ["Types", listed.filter((each) => !isValue(each)).flatMap(render)],
    ["Options and results (not exported)", options.flatMap((each) => render([each.name, each]))],
  ];
  return [
    `## ${specifier}`,
    ...groups.flatMap(([title, blocks]) => (blocks.length > 0 ? [`### ${title}`, ...blocks] : [])),
  ];
}

function renderDeclaration(name: string, { source, text, origin }: Declaration): string[] {
  const heading = (title: string): string => `#### [\`${title}\`](../../${origin})`;
  const overloads = [
    ...source.matchAll(/^(\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)?(?:export )?declare function \w+/gm),
  ];
  if (overloads.length > 0) {
    return overloads.flatMap(({ 0: start, 1: comment, index }) =>
      comment ? [heading(name + parametersOf(source.slice(index + start.length))), summaryOf(comment)] : [],
    );
  }
  const extended = /^interface \w+(?:<.*>)? extends (\w+)/.exec(text)?.[1];
  const blocks = [
    heading(extended ? `${name} extends ${extended}` : name),
    summaryOf(LEADING_COMMENT.exec(source)?.[0] ?? ""),
    /^(interface|class|type \w+ = \{)/.test(text) ? renderMembers(source) : "",
  ];
  return blocks.filter(Boolean);
}

interface Member {
  /** With the names of the members that hold it, and with its parameters if it is a method. */
  path: string;
  doc: string;
}

function renderMembers(source: string): string {
  const members = membersOf(source);
  const described = members.filter(({ doc }) => doc);
  const others = new Set(members.filter(({ doc }) => !doc).map(({ path }) => `\`${path}\``));
  return [
    ...described.map(({ path, doc }) => `- \`${path}\`: ${doc.replace(/\n+/g, "\n  ")}`),
    ...(others.size > 0 ? [`- ${described.length > 0 ? "Also " : ""}${[...others].join(", ")}`] : []),
  ].join("\n");
}

/** Those of the top level, and the nested ones that have a doc comment. */
function membersOf(source: string): Member[] {
  const parents: string[] = [];
  const members = [...source.matchAll(MEMBER)].flatMap(
    ({ 0: whole, 1: comment, 2: indent = "", 3: name = "", 4: rest = "", index }) => {
      parents.splice(indent.length / 4 - 1, Infinity, name);
      if (!comment && (parents.length > 1 || name === "constructor")) return [];
      const call = rest.startsWith(":") ? "" : parametersOf(source.slice(index + whole.length - rest.length));
      return [{ path: parents.join(".") + call, doc: summaryOf(comment ?? "") }];
    },
  );
  return members.filter(({ path, doc }) => doc || !members.some((each) => each.path.startsWith(`${path}.`)));
}

/** The names of the parameters, from a text that starts with a function's type parameters or its parameters. */
export function parametersOf(signature: string): string {
  let depth = 0;
  let list: string | undefined;
  for (const [token] of signature.matchAll(/=>|"[^"]*"|[\s\S]/g)) {
    if (")]}>".includes(token)) depth--;
    if (list !== undefined && depth === 0) break;
    if (list !== undefined && depth === 1 && !token.startsWith('"')) list += token;
    if (token === "(" && depth === 0) list = "";
    if ("([{<".includes(token)) depth++;
  }
  const names = (list ?? "").split(",").flatMap((parameter) => {
    const [name = "", type = ""] = parameter.trim().split(/: ?(.*)/s);
    if (name === "...rest" && type.startsWith("CallArguments")) return ["params?", "options?"];
    return name ? [name.replace(/^\{.*\}/, "options")] : [];
  });
  return `(${names.join(", ")})`;
}

function summaryOf(comment: string): string {
  const text = comment.replace(/\s*\*\/\s*$/, "").replace(/^ *(\/\*\*|\*) ?/gm, "");
  const [summary = ""] = text.trim().split(/\n\n|\n(?=@example)/);
  return summary.replace("@deprecated", "**Deprecated.**");
}
