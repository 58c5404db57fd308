import { block, indent, lines } from "../code/layout.ts";

export const DEBUG_LOG: string = 'log: { level: "debug" }';

export const CALL_PROBE: string = lines(
  'const response = await fetch(new URL("/api/test/probe", app.url));',
  "expect(await response.json()).toEqual({ ok: true });",
);

export function expectLog(fields: string): string {
  return `expect(app.logs).toContainEqual(expect.objectContaining({ ${fields} }));`;
}

/** Adds an action for the test to call, since the app may have none that suits. */
export function withProbeAction({ middleware, plugin }: { middleware?: string; plugin?: string }): {
  setup: string;
  options: string;
} {
  const probe = lines(
    'name: "test:probe",',
    'web: { route: "/test/probe", method: "GET" },',
    middleware && `middleware: [${middleware}],`,
    "run: () => ({ ok: true }),",
  );
  const carrier = '{ name: "test probe", actions: [probe] }';
  const plugins = plugin ? `[\n${indent(`${plugin},\n${carrier},`)}\n]` : `[${carrier}]`;
  const why = plugin && "// Under another name, so that nuncio.config.ts may list it too.";
  const config = block("config:", lines(`${DEBUG_LOG},`, why, `plugins: ${plugins},`));
  return { setup: `${block("const probe =", probe)};`, options: `{\n${indent(config)},\n}` };
}
