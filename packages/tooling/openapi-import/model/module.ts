import { type Import, moduleFile, type NewFile, pathFrom } from "../../scaffold/index.ts";

const NOT_CODE =
  /"(?:[^"\\\n]|\\.)*"|\.regex\(\/(?:\\.|\[(?:\\.|[^\]\\])*\]|[^/\\])+\/|\/\/.*|\/\*[\s\S]*?\*\//g;

/** The variables that some code names. Properties, strings and comments do not count. */
export function namesIn(code: string): Set<string> {
  return new Set(code.replace(NOT_CODE, "").match(/(?<![\w$]|(?<!\.)\.)[\w$]+(?![\w$]|\??:)/g));
}

/** A file that imports what its code names, and no more. `offered` lists the names in each package or file of the app. */
export function generatedFile(
  path: string,
  offered: [string, string][],
  ...body: (string | false)[]
): NewFile {
  const named = namesIn(body.join("\n"));
  const imports = offered.flatMap(([from, names]) => {
    const source = from.endsWith(".ts") ? pathFrom(path, from) : from;
    return from === path ? [] : names.split(", ").map((name): Import => [name, source]);
  });
  const used = imports.filter(([name]) => named.has(name.replace("type ", "")));
  return moduleFile(path, used, ...body);
}
