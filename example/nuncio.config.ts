import { defineConfig } from "nuncio";
import { dashboard } from "nuncio/dashboard";
import { adminOnly } from "./admin-only.ts";

const { HOST = "localhost" } = process.env;
const isLocal = process.env.NODE_ENV !== "production" && ["localhost", "127.0.0.1", "::1"].includes(HOST);

export default defineConfig({
  web: { page: "web/index.html" },
  openapi: { info: { title: "Nuncio example", version: "1.0.0" } },
  plugins: [dashboard({ middleware: isLocal ? [] : [adminOnly] })],
});
