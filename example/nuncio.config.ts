import { defineConfig } from "nuncio";
import { dashboard } from "nuncio/dashboard";
import { files } from "nuncio/files";
import { mail } from "nuncio/mail";
import { mcp } from "nuncio/mcp";
import { adminOnly } from "./admin-only.ts";

const { HOST = "localhost", PUBLIC_URL } = process.env;
const isLocal = process.env.NODE_ENV !== "production" && ["localhost", "127.0.0.1", "::1"].includes(HOST);

export default defineConfig({
  defaults: "0.2",
  web: { page: "web/index.html" },
  openapi: { info: { title: "Nuncio example", version: "1.0.0" } },
  plugins: [
    dashboard({ middleware: isLocal ? [] : [adminOnly] }),
    // Before you deploy, put an address of your own domain here.
    mail({ from: "Nuncio example <no-reply@example.com>" }),
    files(),
    mcp({ oauth: { signIn: "session:create", url: PUBLIC_URL, name: "Nuncio example" } }),
  ],
});
