import { defineConfig } from "nuncio";

export default defineConfig({
  web: { page: "web/index.html" },
});
