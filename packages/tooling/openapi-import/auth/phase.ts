import {
  type Entry,
  member,
  multilineObject,
  type NewFile,
  quote,
  stringList,
} from "../../scaffold/index.ts";
import { entriesCode } from "../actions/web.ts";
import {
  type Api,
  generatedFile,
  type Note,
  type Phase,
  type PhaseContext,
  type SecurityScheme,
  type Setting,
} from "../model/index.ts";
import { isClosed, type Schemes, SECURITY_FILE, schemesOf, whyUnsupported } from "./schemes.ts";

const IMPORTS: [string, string][] = [
  ["nuncio", "type ActionMiddleware, ErrorType, fail, rateLimit"],
  ["nuncio/auth", "apiKeys, auth, jwt"],
];

const CLOSED = `/** Guards what the document protects in a way that the app has no scheme for. Replace it once it has one. */
export const closedToTheNetwork: ActionMiddleware = {
  openapi: { errors: [ErrorType.UNAUTHENTICATED] },
  guard(connection) {
    connection.requireSession();
    if (["cli", "task", "local"].includes(connection.type)) return;
    fail("UNAUTHENTICATED", "This needs a kind of credentials that the server does not take yet.");
  },
};`;

const VARIABLES = {
  SECRET:
    "The secret that signs its tokens, of 32 bytes or more. Until this or the next is set, no token is good.",
  JWKS_URL: "In place of the secret, the URL of the issuer's public keys.",
  ISSUER: "The `iss` of its tokens. Production needs it.",
  AUDIENCE: "The `aud` of its tokens. Production needs it.",
};

const USER_SESSIONS = {
  number: "(/^\\d+$/.test(sub) ? { userId: Number(sub) } : undefined)",
  string: "({ userId: sub })",
};

/** Phase 8: the security schemes, CORS and the rate limit. */
export const securityPhase: Phase = ({ api, options: { auth, cors, rateLimit }, userId }) => {
  const schemes: Schemes = auth ? schemesOf(api) : new Map();
  const issuers = [...schemes.values()].filter(({ by }) => by === "jwt");
  const body: string[] = [];
  const settings: Setting[] = [];
  const declare = (key: Setting["key"], exportName: string, code: string): void => {
    body.push(`export const ${exportName} = ${code};`);
    settings.push({ key, exportName, file: SECURITY_FILE });
  };

  if (issuers.length > 0) body.push(tokensFunction(userId, issuers.length));
  if (schemes.size > 0) {
    const entries = [...schemes].map(([scheme, served]): Entry => [served.name, schemeCode(scheme, served)]);
    body.push(`export const schemes = ${multilineObject(entries)};`);
    declare("plugins", "authPlugins", "[auth(schemes)]");
  }
  if (auth && api.operations.some((operation) => isClosed(operation, schemes))) body.push(CLOSED);
  const limit = rateLimit && `[rateLimit({ max: ${rateLimit.max}, window: ${rateLimit.window} })]`;
  if (limit) declare("middleware", "rateLimits", limit);
  if (cors.length > 0) declare("web", "cors", `{ allowedOrigins: ${stringList(cors)} }`);

  return {
    files: [
      ...(body.length > 0 ? [generatedFile(SECURITY_FILE, IMPORTS, ...body)] : []),
      ...issuers.map(tokenScript),
    ],
    notes: auth ? [...schemeNotes(schemes, userId), ...closedNotes(api, schemes)] : openNotes(api),
    settings,
    environment: issuers.flatMap(({ prefix }) =>
      Object.entries(VARIABLES).map(([key, description]) => ({
        name: `${prefix.toUpperCase()}_${key}`,
        description,
      })),
    ),
  };
};

function schemeCode(scheme: SecurityScheme, { by, prefix }: { by: string; prefix: string }): string {
  const description = scheme.description && quote(scheme.description);
  const word =
    scheme.type === "bearer" && scheme.word && !/^bearer$/i.test(scheme.word) && quote(scheme.word);
  const header = scheme.type === "apiKey" && quote(scheme.parameter);
  if (by === "apiKeys")
    return `apiKeys(${entriesCode({ header, authScheme: word, prefix: quote(prefix), description })})`;
  return `tokensOf(${quote(prefix.toUpperCase())}, ${entriesCode({ authScheme: word, description })})`;
}

const scriptOf = (prefix: string): string => `scripts/sign-${prefix.replaceAll("_", "-")}.ts`;

/** Sign-in needs business logic, and until it has been written nobody could call the app. */
function tokenScript({ name, prefix }: { name: string; prefix: string }): NewFile {
  const [variable, usage] = [prefix.toUpperCase(), `bun ${scriptOf(prefix)} SUBJECT [SCOPE...]`];
  const code = `// Prints a token. A service that signs users in calls ${member("schemes", name)}.sign, from ${SECURITY_FILE}.
const [sub, ...scopes] = process.argv.slice(2);
const secret = process.env["${variable}_SECRET"];
if (!sub || !secret) {
  console.error("Set ${variable}_SECRET to 32 or more random characters, then run: ${usage}");
  process.exit(1);
}
const issuer = process.env["${variable}_ISSUER"] || "${variable}";
const audience = process.env["${variable}_AUDIENCE"] || "${variable}";
const tokens = jwt({ secret, issuer, audience, session: () => undefined });
console.log(await tokens.sign({ sub, scope: scopes.join(" ") }, { expiresIn: "1d" }));`;
  return generatedFile(scriptOf(prefix), IMPORTS, code);
}

function tokensFunction(userId: PhaseContext["userId"], issuers: number): string {
  // A subject is unique only within its issuer.
  const session = userId
    ? USER_SESSIONS[userId]
    : `({ subject: ${issuers > 1 ? '[name, sub].join("|")' : "sub"} })`;
  return `/** Bearer tokens from the issuer that the variables NAME_… describe. Production must set them. */
function tokensOf(name: string, options: { authScheme?: string; description?: string }) {
  const setting = (key: string) => process.env[\`\${name}_\${key}\`] || undefined;
  const jwks = setting("JWKS_URL");
  const hasDefaults = !jwks && process.env["NODE_ENV"] !== "production";
  return jwt({
    ...options,
    jwks,
    // No one knows a random secret, so the app starts and no token is good.
    secret: setting("SECRET") ?? (hasDefaults ? crypto.randomUUID() : undefined),
    issuer: setting("ISSUER") ?? (hasDefaults ? name : undefined),
    audience: setting("AUDIENCE") ?? (hasDefaults ? name : undefined),
    session: ({ sub }) => ${session},
  });
}`;
}

function schemeNotes(schemes: Schemes, userId: PhaseContext["userId"]): Note[] {
  const as = userId ? ` --as '{"userId":ID}'` : "";
  const subject = userId
    ? ` A token's sub must be the id of one of the app's users, or change \`session\` in ${SECURITY_FILE}.`
    : "";
  return [...schemes].flatMap(([{ at, type }, { name, by, prefix }]): Note[] => {
    const variable = prefix.toUpperCase();
    const message =
      by === "jwt"
        ? `For a token, set ${variable}_SECRET in .env and run \`bun ${scriptOf(prefix)} SUBJECT\`. Production also needs ${variable}_ISSUER and ${variable}_AUDIENCE, and may have ${variable}_JWKS_URL in place of the secret. A token with scopes, even openid, reaches only what asks for one of them.${subject}`
        : `Make its keys with \`nuncio keys create --scheme ${name} --name NAME${as}\`.`;
    const flows =
      "The app checks an issuer's tokens as bearer JWTs. It serves and lists no flow for getting one.";
    const notes: Note[] = [{ kind: "todo", at, message }];
    if (type === "oauth2" || type === "openIdConnect")
      notes.push({ kind: "unexpressed", at, message: flows });
    return notes;
  });
}

function closedNotes({ operations }: Api, schemes: Schemes): Note[] {
  return operations.flatMap((operation): Note[] => {
    const problems = [
      ...new Set(operation.security.flatMap((alternative) => whyUnsupported(alternative, schemes) ?? [])),
    ];
    if (problems.length === 0) return [];
    const outcome = isClosed(operation, schemes)
      ? "It is closed to the network"
      : "A way to sign in is left out";
    return [{ kind: "unexpressed", at: operation.at, message: `${outcome}: ${problems.join("; ")}.` }];
  });
}

function openNotes({ operations }: Api): Note[] {
  const guarded = operations.find(({ security }) => security.length > 0);
  const message = "The option auth is false, so anyone may call this and every other operation.";
  return guarded ? [{ kind: "unexpressed", at: guarded.at, message }] : [];
}
