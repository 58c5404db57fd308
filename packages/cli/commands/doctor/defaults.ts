import { getTableColumns, is, Relations } from "drizzle-orm";
import { PgTable } from "drizzle-orm/pg-core";
import type { App } from "../../../app/index.ts";
import { columnLabel, Migrator } from "../../../stores/db/index.ts";
import type { CheckResult, DoctorContext } from "./context.ts";

const UTC = /^(Etc\/)?(UTC|UCT|GMT|Universal|Zulu)$/i;

/** Lists what `defaults: "0.2"` would change in this app. */
export async function checkDefaults({ app, databaseUrl }: DoctorContext): Promise<CheckResult | undefined> {
  if (!app) return undefined;
  const { defaults } = app.parts;
  if (Object.values(defaults.rules).every(Boolean)) return { is: "ok", text: app.settings.defaults };
  if (databaseUrl) await noteTimeZone(app, databaseUrl);
  const found = defaults.pending.length;
  // These cannot be seen without running the app.
  if (Object.values(app.parts.schema).some((value) => is(value, Relations))) {
    defaults.note(
      "exactNestedExtras",
      "The `extras` of a related row will be what a select gives, so count(*) will be a string. Add .mapWith(Number).",
    );
  }
  if (app.settings.web.page) {
    defaults.note(
      "relativePageUrls",
      'The links of web.page will be relative. If its HTML is served at deeper paths too, add <base href="/">.',
    );
  }
  if (app.settings.web.compress === undefined) {
    defaults.note(
      "compressResults",
      "Large results will be compressed. Mark secrets in `outputs`, or set web.compress to false.",
    );
  }
  if (app.settings.web.trustProxy) {
    defaults.note(
      "proxyRequestId",
      "connection.requestId will be the proxy's X-Request-Id, which may repeat. For a unique value, use crypto.randomUUID().",
    );
  }
  if (app.settings.plugins.some(({ actions }) => actions?.length)) {
    defaults.note(
      "typePluginActions",
      "The actions of plugins will be typed, so tsc may refuse a call to one.",
    );
  }
  if (app.settings.plugins.some(({ name, revokeSessions }) => name === "mcp" && revokeSessions)) {
    defaults.note(
      "revokeEndsGrants",
      "api.sessions.revoke will end OAuth grants too, unless it is given `grants: false`.",
    );
  }
  defaults.note(
    "checkActionTypes",
    "`nuncio types` will check params, middleware and locals, and tsc will refuse a name that no channel covers.",
  );
  defaults.note(
    "namedSchemas",
    "The OpenAPI document will name shared schemas, which may rename the classes of a generated client.",
  );
  defaults.note(
    "checkNestedTransactions",
    "A transaction inside another will fail if it asks for a stricter isolationLevel, and will respect accessMode.",
  );
  defaults.note(
    "refuseErrorsInJson",
    "An Error inside a result, a cache entry or a broadcast, as from Promise.allSettled, will fail the call.",
  );
  defaults.note(
    "testCallsRejectErrorStatus",
    "In tests, app.call will reject when an action returns a Response with an error status.",
  );
  const changes = defaults.pending.map(({ rule, message }) => `- ${rule}: ${message}`);
  changes.splice(found, 0, "Check these yourself. They stay listed, whether or not they affect this app:");
  return {
    is: found > 0 ? "warn" : "ok",
    text: [`The app has the rules of ${app.settings.defaults}. With those of 0.2:`, ...changes].join("\n"),
    fix: 'To turn them on, set `defaults: "0.2"` in nuncio.config.ts. See docs/reference/upgrading.md.',
  };
}

async function noteTimeZone({ parts }: App, url: string): Promise<void> {
  const [row] = await new Migrator(url).connected((sql) => sql`select current_setting('timezone') as zone`);
  const zone = String(row?.["zone"]);
  if (UTC.test(zone)) return;
  const affected = Object.values(parts.schema)
    .flatMap((table) => (is(table, PgTable) ? Object.values(getTableColumns(table)) : []))
    .filter(
      (column) => column.hasDefault && /^(timestamp|time|date)\b(?!.*time zone)/.test(column.getSQLType()),
    );
  const columns = affected.length > 0 ? `, as in the default of ${affected.map(columnLabel).join(", ")}` : "";
  parts.defaults.note(
    "utcConnections",
    `Connections will use UTC, not ${zone}. Today now() gives a column without a time zone the local time, which is read back as UTC${columns}.`,
  );
}
