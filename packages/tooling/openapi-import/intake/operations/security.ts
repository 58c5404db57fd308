import { didYouMean } from "../../../../core/index.ts";
import type { Operation, SecurityScheme } from "../../model/index.ts";
import type { Document } from "../document/document.ts";
import type { DocumentNode } from "../document/node.ts";

export function readSecuritySchemes(document: Document): SecurityScheme[] {
  const schemes = document.root.get("components").get("securitySchemes").entries();
  return schemes.map(([name, reference]): SecurityScheme => {
    const node = document.follow(reference);
    const common = { name, at: reference.at, description: node.get("description").text() };
    const type = node.get("type").oneOf(["http", "apiKey", "oauth2", "openIdConnect", "mutualTLS"]);
    if (type === "mutualTLS") return { ...common, type: "other", what: "mutual TLS" };
    if (type === "apiKey") {
      const place = node.get("in").oneOf(["header", "query", "cookie"]);
      return { ...common, type, in: place, parameter: node.get("name").requiredText() };
    }
    if (type === "http") {
      const scheme = node.get("scheme").requiredText();
      if (scheme.toLowerCase() !== "bearer") return { ...common, type: "other", what: `HTTP ${scheme}` };
      return { ...common, type: "bearer", bearerFormat: node.get("bearerFormat").text() };
    }
    const scopes = node
      .get("flows")
      .fields()
      .flatMap(([, flow]) => flow.get("scopes").entries());
    return { ...common, type, scopes: [...new Set(scopes.map(([scope]) => scope))] };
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
