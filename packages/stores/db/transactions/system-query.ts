import type { Send } from "../connections/connection-pool.ts";

const LEAVE_ROLE = `
  select set_config('role', null, true)
  from (select set_config('nuncio.role', current_setting('role'), true)) as saved`;
const RETURN_TO_ROLE = "select set_config('role', current_setting('nuncio.role'), true)";

/**
 * A query on Nuncio's own tables, inside the app's transaction. The app may have taken a role for row-level security
 * that has no rights on them, so it runs as the role that connected. The rows are the second of the three results.
 */
export function systemQuery(
  text: string,
  parameters: unknown[],
  prepare: boolean,
  asArrays = false,
): Send<unknown[][]> {
  const options = { prepare, simple: false };
  return (sql) => {
    // The driver checks the parameters, and its type for them is narrower than what it takes.
    const query = sql.unsafe(text, parameters as never[], options);
    return sql.batch([
      sql.unsafe(LEAVE_ROLE, [], options),
      // `values` returns the same query, under a type that `batch` does not list.
      asArrays ? (query.values() as never) : query,
      sql.unsafe(RETURN_TO_ROLE, [], options),
    ]) as never; // A batch has `cancel` as any query does, though its type lacks it.
  };
}
