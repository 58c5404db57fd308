export { type BuildMetadata, collectBuildMetadata } from "./build-metadata.ts";
export { openApiDocument } from "./describe-app.ts";
export { docsPage, docsScript } from "./docs-page.ts";
export { copyDocsScript, findDocsScript, PACKED_DOCS_SCRIPT, VENDORED_DOCS_SCRIPT } from "./docs-script.ts";
export { writeInferredResponses } from "./inference/cache.ts";
