import {
  type Entry,
  type Import,
  moduleFile,
  multilineObject,
  quote,
  stringList,
} from "../../scaffold/index.ts";
import { entriesCode } from "../actions/web.ts";
import type { Api, Note, Phase, PhaseContext, SecurityScheme, Setting } from "../model/index.ts";
import {
  isClosed,
  type Schemes,
  SECURITY_FILE,
  type SupportedScheme,
  schemesOf,
  whyUnsupported,
} from "./schemes.ts";

const CLOSED = `/** Guards what the document protects in a way that the app has no scheme for. Replace it once it has one. */
export const closedToTheNetwork: ActionMiddleware = {
  openapi: { errors: [ErrorType.UNAUTHENTICATED] },
  guard(connection) {
    connection.requireSession();
    if (["cli", "task", "local"].includes(connection.type)) return;
    const message = "This needs a kind of credentials that the server does not take yet.";
    throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message });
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
  const imports: Import[] = [];
  const body: string[] = [];
  const settings: Setting[] = [];
  const declare = (key: Setting["key"], exportName: string, code: string): void => {
    body.push(`export const ${exportName} = ${code};`);
    settings.push({ key, exportName, file: SECURITY_FILE });
  };

  if (issuers.length > 0) body.push(tokensFunction(userId));
  if (schemes.size > 0) {
    imports.push(
      ...["auth", ...[...schemes.values()].map(({ by }) => by)].map((name): Import => [name, "nuncio/auth"]),
    );
    const entries = [...schemes].map(([scheme, served]): Entry => [served.name, schemeCode(scheme, served)]);
    declare("plugins", "authPlugins", `[auth(${multilineObject(entries)})]`);
  }
  if (auth && api.operations.some((operation) => isClosed(operation, schemes))) {
    imports.push(
      ...["type ActionMiddleware", "ErrorType", "TypedError"].map((name): Import => [name, "nuncio"]),
    );
    body.push(CLOSED);
  }
  if (rateLimit) {
    imports.push(["rateLimit", "nuncio"]);
    declare(
      "middleware",
      "rateLimits",
      `[rateLimit({ max: ${rateLimit.max}, window: ${rateLimit.window} })]`,
    );
  }
  if (cors.length > 0) declare("web", "cors", `{ allowedOrigins: ${stringList(cors)} }`);

  return {
    files: body.length > 0 ? [moduleFile(SECURITY_FILE, imports, ...body)] : [],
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

function schemeCode(scheme: SecurityScheme, { by, prefix }: SupportedScheme): string {
  const description = scheme.description && quote(scheme.description);
  if (by === "jwt") return `tokensOf(${quote(prefix.toUpperCase())}${description ? `, ${description}` : ""})`;
  const header = scheme.type === "apiKey" && quote(scheme.parameter);
  return `apiKeys(${entriesCode({ header, prefix: quote(prefix), description })})`;
}

function tokensFunction(userId: PhaseContext["userId"]): string {
  const session = userId ? USER_SESSIONS[userId] : "({ subject: sub })";
  return `/** Bearer tokens from the issuer that the variables NAME_… describe. Production must set them. */
function tokensOf(name: string, description = "") {
  const setting = (key: string) => process.env[\`\${name}_\${key}\`] || undefined;
  const [secret, jwks] = [setting("SECRET"), setting("JWKS_URL")];
  const issuer =
    secret || jwks || process.env["NODE_ENV"] === "production"
      ? { secret, jwks, issuer: setting("ISSUER"), audience: setting("AUDIENCE") }
      : // No one knows this secret, so the app starts and no token is good.
        { secret: crypto.randomUUID(), issuer: name, audience: name };
  return jwt({ ...issuer, description, session: ({ sub }) => ${session} });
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
