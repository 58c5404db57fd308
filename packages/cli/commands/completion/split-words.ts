const WORD = /(?:[^ \t\n'"\\]|\\.?|'[^']*'?|"(?:[^"\\]|\\.?)*"?)+/gs;
const QUOTED = /\\(.?)|'([^']*)'?|"((?:[^"\\]|\\.?)*)"?/gs;

/** Splits an unfinished command line as a shell would, expanding nothing. The last word is the one being typed. */
export function splitWords(line: string): string[] {
  const matches = [...line.matchAll(WORD)];
  const words = matches.map(([word]) =>
    word.replace(
      QUOTED,
      (_, escaped?: string, single?: string, double: string = "") =>
        escaped ?? single ?? double.replace(/\\(["\\$`])/g, "$1"),
    ),
  );
  const last = matches.at(-1);
  return last && last.index + last[0].length === line.length ? words : [...words, ""];
}
