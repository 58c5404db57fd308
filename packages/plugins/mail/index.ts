// The entry point `nuncio/mail`.

export { type Html, html } from "./html.ts";
export type { Mail } from "./message.ts";
export { mail } from "./plugin.ts";
export { publicUrl } from "./public-url.ts";
export { sendMail } from "./send-mail.ts";
export { type SentMail, sentMail } from "./sent-mail.ts";
