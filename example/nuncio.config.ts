import { defineConfig } from "nuncio";
import { dashboard } from "nuncio/dashboard";
import { mcp } from "nuncio/mcp";
import { adminOnly } from "./admin-only.ts";

const { HOST = "localhost", PUBLIC_URL } = process.env;
const isLocal = process.env.NODE_ENV !== "production" && ["localhost", "127.0.0.1", "::1"].includes(HOST);
// In production, agents can sign in only once the app is told its public address.
const canSignIn = process.env.NODE_ENV !== "production" || PUBLIC_URL;

export default defineConfig({
  defaults: "0.2",
  web: { page: "web/index.html" },
  openapi: { info: { title: "Nuncio example", version: "1.0.0" } },
  plugins: [
    dashboard({ middleware: isLocal ? [] : [adminOnly] }),
    mcp(canSignIn ? { oauth: { signIn: "session:create", url: PUBLIC_URL, name: "Nuncio example" } } : {}),
  ],
});
