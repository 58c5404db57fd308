import { IRREVERSIBLE } from "./migration.ts";
import { renameBack } from "./renames.ts";
import type { Statement } from "./statements.ts";

export interface Down {
  text: string;
  /** Why `text` is only a placeholder. */
  irreversible?: string;
}

const DROPS_DATA = /^(drop (table|sequence)|alter table drop column)/;
const CHANGES_TYPE = /^alter table alter column set data type/;

const REASONS: [RegExp, string][] = [
  [DROPS_DATA, "it drops data, which no SQL can bring back."],
  [CHANGES_TYPE, "it changes a column's type, and the values may not convert back."],
  [/^alter type add value/, "it adds a value to an enum, and rows that use the value would need another."],
];

export function warningsFor(up: Statement[]): string[] {
  return up.flatMap(({ words, text }) => {
    if (DROPS_DATA.test(words)) return [`This drops data: ${text}`];
    return CHANGES_TYPE.test(words) ? [`This converts stored values, and may lose some: ${text}`] : [];
  });
}

export function toScript(statements: string[]): string {
  return statements.map((statement) => `${statement};\n`).join("");
}

/** The down file for `up`, given the diff in the other direction. */
export function downFromReverse(up: Statement[], reverse: Statement[]): Down {
  const draft = reverse.map(({ text }) => text);
  if (draft.length === 0) return placeholder("drizzle-kit has no SQL for the way back.", []);
  const reason = REASONS.find(([pattern]) => up.some(({ words }) => pattern.test(words)))?.[1];
  return reason === undefined ? { text: toScript(draft) } : placeholder(reason, draft);
}

/** The down file where drizzle-kit asked about renames. A reverse diff would ask again, and might drop. */
export function downFromRenames(up: Statement[]): Down {
  const back = up.flatMap(({ text }) => renameBack(text) ?? []).reverse();
  if (back.length === up.length) return { text: toScript(back) };
  return back.length > 0
    ? placeholder("it mixes renames with other changes.", back)
    : placeholder("it replaces or moves objects, and the way back could drop data.", []);
}

function placeholder(reason: string, draft: string[]): Down {
  const lines = [
    "`nuncio db rollback` refuses it until this file has a statement. Write the SQL that undoes it.",
  ];
  if (draft.length > 0)
    lines.push(
      "This is a start, to check and complete:",
      "",
      ...toScript(draft)
        .trim()
        .split(/[\r\n]/),
    );
  const comments = lines.map((line) => `-- ${line}`.trimEnd());
  return { text: `${IRREVERSIBLE} ${reason}\n${comments.join("\n")}\n`, irreversible: reason };
}
