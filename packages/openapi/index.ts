export { type ApiDescription, openApiDocument } from "./describe-app.ts";
export { docsPage, docsScript, findDocsScript } from "./docs.ts";
export { type BuiltFacts, factsForBuild } from "./facts.ts";
export { writeInferredResponses } from "./inference/cache.ts";
