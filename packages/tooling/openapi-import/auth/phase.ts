import { type Entry, multilineObject, quote, stringList } from "../../scaffold/index.ts";
import { entriesCode } from "../actions/web.ts";
import type { Api, Note, Phase, PhaseContext, SecurityScheme, Setting } from "../model/index.ts";
import { generatedFile } from "../model/module.ts";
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
  ISSUER: "The `iss` of its tokens.",
  AUDIENCE: "The `aud` of its tokens.",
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
    declare("plugins", "authPlugins", `[auth(${multilineObject(entries)})]`);
  }
  if (auth && api.operations.some((operation) => isClosed(operation, schemes))) body.push(CLOSED);
  const limit = rateLimit && `[rateLimit({ max: ${rateLimit.max}, window: ${rateLimit.window} })]`;
  if (limit) declare("middleware", "rateLimits", limit);
  if (cors.length > 0) declare("web", "cors", `{ allowedOrigins: ${stringList(cors)} }`);

  return {
    files: body.length > 0 ? [generatedFile(SECURITY_FILE, IMPORTS, ...body)] : [],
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
    return `apiKeys(${entriesCode({ header, scheme: word, prefix: quote(prefix), description })})`;
  return `tokensOf(${quote(prefix.toUpperCase())}, ${entriesCode({ scheme: word, description })})`;
}

function tokensFunction(userId: PhaseContext["userId"], issuers: number): string {
  // A subject is unique only within its issuer.
  const session = userId
    ? USER_SESSIONS[userId]
    : `({ subject: ${issuers > 1 ? '[name, sub].join("|")' : "sub"} })`;
  return `/** Bearer tokens from the issuer that the variables NAME_… describe. Production must set them. */
function tokensOf(name: string, options: { scheme?: string; description?: string }) {
  const setting = (key: string) => process.env[\`\${name}_\${key}\`] || undefined;
  const [secret, jwks] = [setting("SECRET"), setting("JWKS_URL")];
  const issuer =
    secret || jwks || process.env["NODE_ENV"] === "production"
      ? { secret, jwks, issuer: setting("ISSUER"), audience: setting("AUDIENCE") }
      : // No one knows this secret, so the app starts and no token is good.
        { secret: crypto.randomUUID(), issuer: name, audience: name };
  return jwt({ ...issuer, ...options, session: ({ sub }) => ${session} });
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
        ? `Set ${variable}_SECRET or ${variable}_JWKS_URL, ${variable}_ISSUER and ${variable}_AUDIENCE. Until then no token is good.${subject}`
        : `Make its keys with \`nuncio keys create --scheme ${name} --name NAME${as}\`.`;
    const flows =
      "The app checks an issuer's tokens as bearer JWTs. It serves and lists no flow for getting one.";
    const hasFlows = type === "oauth2" || type === "openIdConnect";
    return [
      { kind: "todo", at, message },
      ...(hasFlows ? [{ kind: "unexpressed" as const, at, message: flows }] : []),
    ];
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
