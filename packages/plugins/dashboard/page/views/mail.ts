import { MAIL_SANDBOX, type Mail, type Mailbox } from "../../api-types.ts";
import { download, failureOf, get, urlOf } from "../api-client.ts";
import { counted, factList, failureNotice, heading, panel, skeleton, toast } from "../components.ts";
import { type Child, h, setChildren } from "../dom.ts";
import { linkTo } from "../location.ts";
import { exactTime } from "../time.ts";

export function mailView(id: string): Child[] {
  // A mail does not change, so it is not polled.
  const details = h("div", { class: "stack" }, skeleton());
  get<Mail>(["inbox", id]).then(
    (mail) => setChildren(details, ...mailParts(id, mail)),
    (thrown) => setChildren(details, failureNotice(failureOf(thrown))),
  );
  return [h("a", { class: "back", href: linkTo("inbox") }, "← Inbox"), details];
}

function mailParts(id: string, mail: Mail): Child[] {
  const { subject, frameTicket: ticket, text, links, attachments } = mail;
  const link = (href: string): Child => h("a", { href, target: "_blank", rel: "noreferrer" }, href);
  return [
    heading(subject || "(no subject)"),
    factList({
      From: people([mail.from]),
      To: people(mail.to),
      Cc: people(mail.cc),
      Bcc: people(mail.bcc),
      "Reply-To": people(mail.replyTo),
      Date: exactTime(Date.parse(mail.date)),
      ...mail.headers,
    }),
    ticket && htmlFrame(ticket),
    text && panel("Text", h("pre", { class: "mail-text" }, text)),
    listPanel("Links", links.map(link)),
    listPanel(
      "Attachments",
      attachments.map((each, index) => attachmentRow(id, each, index)),
    ),
  ];
}

function htmlFrame(ticket: string): HTMLElement {
  const src = urlOf(["mail-frame"], { ticket });
  // In an element of its own, since a stack hides a child that has no children.
  return h(
    "div",
    {},
    h("iframe", { class: "card mail-html", title: "The mail's HTML", sandbox: MAIL_SANDBOX, src }),
  );
}

function people(mailboxes: Mailbox[]): string {
  return mailboxes.map(({ name, address }) => (name ? `${name} <${address}>` : address)).join(", ");
}

function listPanel(title: string, items: Child[]): Child {
  return (
    items.length > 0 && panel(title, h("ul", { class: "items" }, ...items.map((item) => h("li", {}, item))))
  );
}

function attachmentRow(
  id: string,
  { filename, contentType, size }: Mail["attachments"][number],
  index: number,
): Child {
  const click = (): void =>
    void download(["inbox", id, "attachments", String(index)], filename).catch((thrown) =>
      toast(failureOf(thrown).message),
    );
  return h(
    "div",
    { class: "heading" },
    h("div", {}, filename, h("small", {}, `${contentType}, ${counted(size, "byte")}`)),
    h("button", { type: "button", class: "far", "aria-label": `Download ${filename}`, click }, "Download"),
  );
}
