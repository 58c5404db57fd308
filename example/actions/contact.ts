import { and, count, desc, eq, isNull } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  db,
  one,
  paginate,
  paginationInputs,
  rateLimit,
  signedIn,
  transaction,
  zIdOrModel,
} from "nuncio";
import { html, publicUrl, sendMail } from "nuncio/mail";
import { z } from "zod";
import { adminOnly } from "../admin-only.ts";
import { contacts } from "../schema/contacts.ts";
import { users } from "../schema/users.ts";

export class ContactCreate implements Action {
  name = "contact:create";
  description = "Write to the people who run this site. It needs no account.";
  web = { route: "/contacts", method: "POST", status: 201 };
  middleware = [rateLimit({ max: 10, window: "10m", per: "address" }), transaction];
  inputs = z.object({
    name: z.string().trim().min(1, "Enter your name.").max(100, "Use at most 100 characters."),
    email: z.email("Enter an email address, such as ada@example.com.").max(254).toLowerCase(),
    message: z.string().trim().min(1, "Write a message.").max(5000, "Use at most 5,000 characters."),
    website: z.string().optional().describe("Leave it empty."),
  });
  outputs = z.object({ received: z.boolean() });

  async run({ website, ...entry }: ActionParams<ContactCreate>) {
    // A honeypot: the form hides this field, so only a robot fills it in. It gets the normal response.
    if (website) return { received: true };
    const contact = await one(db.insert(contacts).values(entry).returning());
    await api.actions.enqueue("contact:follow-up", { contact: contact.id });
    return { received: true };
  }
}

export class ContactFollowUp implements Action {
  name = "contact:follow-up";
  description = "Assign an entry to the admin who has the fewest, and mail it to them. The form enqueues it.";
  middleware = [transaction];
  inputs = z.object({ contact: zIdOrModel(contacts) });

  async run({ contact }: ActionParams<ContactFollowUp>) {
    const [admin] = await db
      .select({ id: users.id, email: users.email })
      .from(users)
      .leftJoin(contacts, eq(contacts.assigneeId, users.id))
      .where(eq(users.admin, true))
      .groupBy(users.id)
      .orderBy(count(contacts.id), users.id)
      .limit(1);
    const [assigned] = await db
      .update(contacts)
      .set({ assigneeId: admin?.id ?? null, followedUpAt: new Date() })
      // A job may be delivered twice, and then the second run must change nothing.
      .where(and(eq(contacts.id, contact.id), isNull(contacts.followedUpAt)))
      .returning({ id: contacts.id, assigneeId: contacts.assigneeId });
    if (!assigned) return;
    await api.pubsub.broadcast("contacts", assigned);
    if (!admin) return;
    const { name, email, message } = contact;
    const inbox = `${publicUrl("/")}#inbox`;
    // Like the broadcast, the mail is sent only if the transaction commits.
    await sendMail({
      to: admin.email,
      replyTo: { name, address: email },
      subject: `Contact form: ${name}`,
      text: `${name} (${email}) wrote:\n\n${message}\n\nReply to this mail, or see all entries: ${inbox}`,
      html: html`<p>${name} (${email}) wrote:</p>
        <blockquote style="white-space: pre-wrap">${message}</blockquote>
        <p>Reply to this mail, or <a href="${inbox}">see all entries</a>.</p>`,
    });
  }
}

export class ContactsList implements Action {
  name = "contacts:list";
  description = "List the contact form's entries, newest first. For admins.";
  web = { route: "/contacts", method: "GET" };
  middleware = [signedIn, adminOnly];
  inputs = paginationInputs({ defaultLimit: 10 });
  errors = ["FORBIDDEN"] as const;

  async run(params: ActionParams<ContactsList>) {
    const { data, pagination } = await paginate(
      db
        .select({
          id: contacts.id,
          name: contacts.name,
          email: contacts.email,
          message: contacts.message,
          assignee: users.name,
          createdAt: contacts.createdAt,
        })
        .from(contacts)
        .leftJoin(users, eq(users.id, contacts.assigneeId))
        .orderBy(desc(contacts.id)),
      db.$count(contacts),
      params,
    );
    return { contacts: data, pagination };
  }
}
