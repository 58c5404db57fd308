/** Each command's flags, by its words: "db seed". The program's own are under "". */
export type Grammar = Map<string, string[]>;

const LAUNCHER = /(?:(?:^|[ /])nuncio|\{\{nuncio\}\}|run (?:-s )?cli(?: --)?|dist\/app(?:\.js)?) (.*)/;
const FLAG = /(?<![\w-])--[a-z][\w-]*/gi;
const OPTIONS = ["--root", "--as", "--url", "--header", "--tenant", "--input"];

/** Reads the lines that scripts/surface lists under "Commands and flags". */
export function grammarOf(lines: string[]): Grammar {
  const grammar: Grammar = new Map();
  let flags: string[] = [];
  for (const line of lines) {
    const command = /^nuncio((?: [a-z]+)*)/.exec(line)?.[1]?.trim();
    if (command !== undefined) {
      flags = [];
      grammar.set(command, flags);
    }
    flags.push(...flagsIn(line));
  }
  return grammar;
}

export function flagsIn(text: string): string[] {
  return text.match(FLAG) ?? [];
}

/** What follows `nuncio` in each command of a script, with no quoted text. */
export function commandLinesIn(script: string): string[] {
  return script
    .replace(/\\\n/g, " ")
    .replace(/'[^']*'|"[^"$]*"/g, "TEXT")
    .replace(/#.*/g, "")
    .split(/\$\(|[\n|;&<)]/)
    .flatMap((command) => LAUNCHER.exec(command)?.[1]?.trim() || []);
}

/** What a line names that does not exist. `inputsOf` gives an action's inputs, or nothing if there is no such action. */
export function unknownIn(
  line: string,
  grammar: Grammar,
  inputsOf: (action: string) => string[] | undefined,
): string[] {
  const words = line.split(/ +/);
  const skipOptions = (): void => {
    while ([...OPTIONS, "--live"].includes(words[0] ?? "")) words.splice(0, words[0] === "--live" ? 1 : 2);
  };
  let command = "";
  skipOptions();
  while (words.length > 0 && hasCommand(grammar, `${command} ${words[0]}`.trim())) {
    command = `${command} ${words.shift()}`.trim();
  }
  // Its flags are those of the program that it runs.
  if (command === "db embedded") return [];
  const isCall = ["", "run", "enqueue"].includes(command);
  if (isCall) skipOptions();

  const [next = ""] = words;
  const flags = flagsIn(words.join(" ")).filter((flag) => !["--root", "--help"].includes(flag));
  const isName = /^[a-z]/.test(next);
  if (isName && isCall) {
    const inputs = inputsOf(next);
    const inputOf = (flag: string): string =>
      flag.slice(2).replace(/-(.)/g, (_, first) => first.toUpperCase());
    return inputs ? flags.filter((flag) => !inputs.includes(inputOf(flag))) : [next];
  }
  if (isName && isGroup(grammar, command)) return [next];
  return flags.filter((flag) => !grammar.get(command)?.includes(flag));
}

export function isGroup(grammar: Grammar, command: string): boolean {
  return [...grammar.keys()].some((other) => other.startsWith(`${command} `));
}

function hasCommand(grammar: Grammar, command: string): boolean {
  return grammar.has(command) || isGroup(grammar, command);
}
