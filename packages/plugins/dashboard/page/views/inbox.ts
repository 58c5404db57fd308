import type { MailRow } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { empty, heading, table } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { timeFromNow } from "../time.ts";

export function inboxView(): Child[] {
  const list = pollingView(
    () => get<MailRow[]>(["inbox"]),
    (mails) => [
      mails.length > 0
        ? table("inbox", ["Subject", "To", "Sent"], mails.map(toCells))
        : empty("No mail yet", "Until MAIL_URL is set, what the app sends appears here and reaches no one."),
    ],
  );
  return [heading("Inbox"), list];
}

function toCells({ id, subject, to, cc, bcc, date }: MailRow): Child[] {
  const [first, ...others] = [...to, ...cc, ...bcc];
  return [
    h("a", { href: linkTo("inbox", id), "data-key": `open ${id}` }, subject || "(no subject)"),
    `${first?.address}${others.length > 0 ? ` and ${others.length} more` : ""}`,
    timeFromNow(Date.parse(date)),
  ];
}
