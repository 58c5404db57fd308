// The app that wrote each fixture beside it. Add to it, but change nothing: it stands for a released program.
import { defineConfig } from "nuncio";
import { auth } from "nuncio/auth";
import { files } from "nuncio/files";
import { mail } from "nuncio/mail";
import { mcp } from "nuncio/mcp";
import { keys } from "./actions/people.ts";

export default defineConfig({
  web: { trustProxy: true },
  plugins: [
    auth({ keys }),
    mcp({ oauth: { signIn: "sign-in", url: "https://app.test" } }),
    files(),
    mail({ from: "shop@example.com" }),
  ],
});
