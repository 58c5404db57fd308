import { use, useState } from "react";
import { client } from "../client.ts";
import { Field } from "../components/field.tsx";
import { Form } from "../components/form.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import type { User } from "../session.ts";
import { Transport } from "../transport.ts";

export function Contact({ user }: { user: User | null | undefined }) {
  const via = use(Transport);
  const [sentFrom, setSentFrom] = useState<string>();

  async function send(field: (name: string) => string) {
    setSentFrom(undefined);
    const entry = { name: field("name"), email: field("email"), message: field("message") };
    await client.call("contact:create", { ...entry, website: field("website") }, { via });
    setSentFrom(entry.email);
  }

  return (
    <>
      <ViewTitle title="Contact">Write to the admins in private. You need no account.</ViewTitle>
      <div className="card padded">
        <Form label="Send" send={send}>
          <Field name="name" label="Your name" autoComplete="name" defaultValue={user?.name} />
          <Field
            name="email"
            label="Your email"
            type="email"
            autoComplete="email"
            defaultValue={user?.email}
          />
          <Field name="message" label="Message" rows={5} />
          {/* The honeypot. No person sees it, hears it or tabs to it. */}
          <label className="unseen" inert>
            Website <input name="website" autoComplete="off" />
          </label>
        </Form>
      </div>
      <div role="status">
        {sentFrom && (
          <p className="success">Thank you. We have your message, and will answer at {sentFrom}.</p>
        )}
      </div>
    </>
  );
}
