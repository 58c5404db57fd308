import { existsSync, lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { badRequest } from "../../../core/index.ts";
import { findInNodeModules } from "../../../support/package-resolution/index.ts";
import { quote } from "../code/literals.ts";
import { pathFrom } from "../code/module.ts";
import type { NewFile } from "../files.ts";
import { render } from "../new/templates.ts";
import {
  MAIL_PLUGIN,
  withGuardedSignIn,
  withMailExamples,
  withMailPlugin,
  withMailVariables,
  withNodemailer,
  withVerificationMail,
} from "./auth-edits.ts";
import { type UsersTable, usersTableOf } from "./auth-users.ts";
import { nameClashes, type Plan } from "./plan.ts";
import type { Project } from "./project.ts";
import { readRoute } from "./route.ts";

/** What `generate auth` would do. */
export interface AuthPlan extends Pick<Plan, "clashes" | "next"> {
  files: NewFile[];
  /** The app's own files, with lines added. */
  edits: NewFile[];
}

/**
 * Works out how to add accounts to the app, and touches no file.
 *
 * The migration adds `account_tokens` and `verified_emails`. An app with no `users` or `user` table also gets that
 * table, sign-up and sign-in. The app's own version of either HTML page is kept.
 */
export function planAuth(root: string, project: Project): AuthPlan {
  const users = usersTableOf(project);
  if (users.isNew && !findInNodeModules(root, "drizzle-zod")) {
    throw badRequest("The table of users needs the package drizzle-zod. Install it: bun add drizzle-zod");
  }
  const files = render(users.isNew ? ["users", "accounts"] : ["accounts"], { idColumn: users.idColumn }).map(
    (file) => fitted(file, users, project),
  );
  const ownPages = files.filter(({ path }) => path.endsWith(".html") && existsSync(join(root, path)));
  const { edits, steps } = connect(root, project, users);
  return {
    files: files.filter((file) => !ownPages.includes(file)),
    edits,
    clashes: files.flatMap((file) => clashesOf(file, project)),
    next: [
      ...steps,
      ...ownPages.map(({ path }) => `${path} is yours, and was kept. A mail links to it with ?token=.`),
      ...advice(users, project),
    ],
  };
}

/** With the app's own table of users and test runner. */
function fitted({ path, content }: NewFile, { file, exportName }: UsersTable, project: Project): NewFile {
  const name = exportName === "users" ? "users" : `${exportName} as users`;
  const usersImport = `import { ${name} } from ${quote(pathFrom(path, file))};`;
  return {
    path,
    content: content
      .replace(/^import \{ users \} from .*$/m, () => usersImport)
      .replace("text, pgTable, text,", "pgTable, text,")
      .replace('"bun:test"', quote(project.testRunner)),
  };
}

function clashesOf({ content }: NewFile, { actions, tables }: Project): Plan["clashes"] {
  const found = (pattern: RegExp): string[][] => [...content.matchAll(pattern)].map(([, ...parts]) => parts);
  return [
    ...found(/^ {2}name = "(.*)";/gm).flatMap(([name = ""]) => nameClashes(name, actions)),
    ...found(/^ {2}web = \{ route: "(.*?)", method: "(\w+)"/gm).flatMap(([written, verb]) => {
      const { identity, method, path } = readRoute(`${verb} ${written}`);
      return actions
        .filter(({ route }) => route?.identity === identity)
        .map(({ source }) => ({ what: `The route ${method} ${path}`, source }));
    }),
    ...found(/^export const (\w+) = pgTable\(\s*"(\w+)"/gm).flatMap(([exportName, name]) =>
      tables
        .filter((table) => table.name === name || table.exportName === exportName)
        .map(({ source }) => ({ what: `The table "${name}"`, source })),
    ),
  ];
}

/**
 * The lines that join the new code to the app's own, and a step for each that could not be added.
 *
 * It adds the mail plugin to the config, `nodemailer` to package.json, `MAIL_URL` and `PUBLIC_URL` to `.env.example`
 * and `compose.yaml`, `sendVerificationMail(user)` to `user:create`, and `unlessPasswordChanged` to `session:create`.
 */
function connect(root: string, project: Project, users: UsersTable): { edits: NewFile[]; steps: string[] } {
  const edits: NewFile[] = [];
  const steps: string[] = [];
  const read = (path: string): string | undefined =>
    lstatSync(join(root, path), { throwIfNoEntry: false })?.isFile()
      ? readFileSync(join(root, path), "utf8")
      : undefined;
  const sourceOf = (action: string): string | undefined =>
    project.actions.find(({ name }) => name === action)?.source;

  function edit(
    path: string | undefined,
    change: (text: string, path: string) => string | undefined,
  ): boolean {
    const text = path && read(path);
    const content = text && change(text, path);
    if (content) edits.push({ path, content });
    return Boolean(content);
  }

  if (!/"dependencies":\s*\{[^{}]*"nodemailer"/.test(read("package.json") ?? "")) {
    steps.push(
      `Install nodemailer: ${edit("package.json", withNodemailer) ? "bun install" : "bun add nodemailer"}`,
    );
  }
  const hadMail = project.plugins.some(({ name }) => name === "mail");
  const hasMail = hadMail || edit("nuncio.config.ts", withMailPlugin);
  if (!hasMail) steps.push(`Add this to the config's plugins, from "nuncio/mail": ${MAIL_PLUGIN}`);
  if (!hadMail) steps.push("Change the sender, no-reply@example.com, in nuncio.config.ts.");
  // Without the plugin, signing up would stop working.
  if (!users.isNew && !(hasMail && edit(sourceOf("user:create"), withVerificationMail))) {
    steps.push(
      "Where a user signs up, add this, from auth/verification.ts: await sendVerificationMail(user)",
    );
  }
  // Two edits of one file would each lack the other.
  const signIn = edits.some(({ path }) => path === sourceOf("session:create"))
    ? undefined
    : sourceOf("session:create");
  if (!users.isNew && !edit(signIn, withGuardedSignIn)) {
    steps.push(
      "Where a user signs in with a password, write this, from auth/passwords.ts, or a sign-in during a reset " +
        "outlives it: await unlessPasswordChanged(user, () => connection.signIn(…))",
    );
  }
  const lacksMailUrl = (path: string): boolean =>
    existsSync(join(root, path)) && !/\bMAIL_URL\b/.test(read(path) ?? "");
  if (lacksMailUrl(".env.example")) edit(".env.example", withMailExamples);
  if (lacksMailUrl("compose.yaml") && !edit("compose.yaml", withMailVariables)) {
    steps.push("Pass MAIL_URL and PUBLIC_URL to the app in compose.yaml.");
  }
  return { edits, steps };
}

function advice(users: UsersTable, { plugins, userIdType }: Project): string[] {
  return [
    "Set MAIL_URL and PUBLIC_URL before you deploy. Production needs both.",
    !plugins.some(({ name }) => name === "dashboard") &&
      'To read the mail in development, add dashboard() from "nuncio/dashboard" to the plugins, and open /admin. In production it needs a guard.',
    !users.isNew &&
      "Emails must be unique and stored in lower case. The users that you have start unverified.",
    users.isNew &&
      userIdType !== undefined &&
      "A session's userId is now the id of a row in users. Check any other code that sets it, and rows that hold one.",
  ].filter((step) => typeof step === "string");
}
