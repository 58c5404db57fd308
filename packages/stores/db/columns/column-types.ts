// The Postgres types behind the columns of `nuncio/data`. Apps' migrations hold these, so they never change.

/** The currency comes first, so that `order by` never interleaves currencies. */
export const MONEY_TYPE = "nuncio_money";

/** Over `json`, which has no `=`, `<` or `like`: Postgres itself refuses to compare or sort ciphertext. */
export const ENCRYPTED_TYPE = "nuncio_encrypted";

export const COLUMN_TYPES: { name: string; keyword: string | undefined; definition: string }[] = [
  { name: MONEY_TYPE, keyword: undefined, definition: 'AS ("currency" text, "amount" bigint)' },
  {
    name: ENCRYPTED_TYPE,
    keyword: "DOMAIN",
    definition: `AS json CONSTRAINT "must_be_encrypted" CHECK (VALUE IS NULL OR (VALUE ->> 'v' || (VALUE ->> 'key')) IS NOT NULL)`,
  },
];

const NAME = '"(?:[^"]|"")+"';
const COLUMN = `${NAME}(?:\\.${NAME})*`;

/** What to do, where Postgres refused a query for treating one of these columns as an ordinary one. */
export function columnMisuseHint(code: string, message: string, query: string, position: number): string {
  if (code === "0A000" && message.includes("anonymous composite")) {
    return "If this compares a money column, use moneyIs(), which heeds the currency. ";
  }
  if (code !== "42883" || !message.includes(ENCRYPTED_TYPE)) return "";
  // Postgres points at the column that it cannot sort, or at the operator after one that it cannot compare.
  const characters = [...query];
  const [column = "A column"] =
    new RegExp(`^${COLUMN}`).exec(characters.slice(position - 1).join("")) ??
    new RegExp(`${COLUMN}(?= $)`).exec(characters.slice(0, position - 1).join("")) ??
    [];
  return `${column} is encrypted, so SQL cannot compare, sort or group it. With a blind index, encryptedEquals() finds a value. `;
}
