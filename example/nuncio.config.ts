import { defineConfig } from "nuncio";

export default defineConfig({
  web: { page: "web/index.html" },
  openapi: { info: { title: "Nuncio example", version: "1.0.0" } },
});
