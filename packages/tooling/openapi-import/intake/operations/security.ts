import { didYouMean } from "../../../../core/index.ts";
import type { Operation, SecurityScheme } from "../../model/index.ts";
import type { Document } from "../document/document.ts";
import type { DocumentNode } from "../document/node.ts";

/** OpenAPI has no field for the word before a key, so documents show it in the description: `Authorization: Token abc`. */
const WORD =
  /Authorization["'`]?:\s*["'`]?([a-z][\w-]*) +[<{[$\w]|["'`]([a-z][\w-]*) +(?:[<{[$]|x{3}|["'`])|(?:prefix|word|scheme)\w* (?:with |is )?["'`]([a-z][\w-]*) ?["'`]|\b(Bearer)\b/i;

export function readSecuritySchemes(document: Document): SecurityScheme[] {
  const schemes = document.root.get("components").get("securitySchemes").entries();
  return schemes.map(([name, reference]): SecurityScheme => {
    const node = document.follow(reference);
    const common = { name, at: reference.at, description: node.get("description").text() };
    const type = node.get("type").oneOf(["http", "apiKey", "oauth2", "openIdConnect", "mutualTLS"]);
    if (type === "mutualTLS") return { ...common, type: "other" };
    if (type === "apiKey") {
      const place = node.get("in").oneOf(["header", "query", "cookie"]);
      const parameter = node.get("name").requiredText();
      const word =
        WORD.exec(common.description ?? "")
          ?.slice(1)
          .find(Boolean) ?? /^(Bearer|Token)(?:Auth)?$/.exec(name)?.[1];
      const hasWord =
        word && place === "header" && /^authorization$/i.test(parameter) && !/^basic$/i.test(word);
      const isJwt = /jwt|json web token/i.test(`${name} ${common.description}`);
      return hasWord ? { ...common, type: "bearer", isJwt, word } : { ...common, type, in: place, parameter };
    }
    if (type === "http") {
      const word = node.get("scheme").requiredText();
      // Others, such as Basic and Digest, carry more than a token.
      if (!/^(bearer|token|jwt|api-?key|key)$/i.test(word)) return { ...common, type: "other" };
      return {
        ...common,
        type: "bearer",
        word,
        isJwt: /jwt/i.test(node.get("bearerFormat").text() ?? (/key/i.test(word) ? "" : "jwt")),
      };
    }
    return { ...common, type };
  });
}

export function readSecurity(node: DocumentNode, schemes: SecurityScheme[]): Operation["security"] {
  const alternatives = node.items().map((alternative) =>
    alternative.entries().map(([name, scopes]) => {
      const names = schemes.map((each) => each.name);
      const unknown = `components.securitySchemes has no such scheme.${didYouMean(name, names)}`;
      const scheme = schemes.find((each) => each.name === name) ?? scopes.refuse(unknown);
      return { scheme, scopes: scopes.items().map((scope) => scope.requiredText()) };
    }),
  );
  // An empty alternative lets anyone in.
  return alternatives.some((each) => each.length === 0) ? [] : alternatives;
}
