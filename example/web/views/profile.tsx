import { use, useState } from "react";
import { client } from "../client.ts";
import { AvatarCard } from "../components/avatar-card.tsx";
import { Form } from "../components/form.tsx";
import { MailSent } from "../components/mail-sent.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import type { User } from "../session.ts";
import { Transport } from "../transport.ts";

export function Profile({ user, emailVerified }: { user: User; emailVerified: boolean }) {
  const via = use(Transport);
  const [isSent, setIsSent] = useState(false);

  async function resend() {
    setIsSent(false);
    await client.call("email:resend", {}, { via });
    setIsSent(true);
  }

  return (
    <>
      <ViewTitle title="Profile">Your picture and your email address.</ViewTitle>
      <AvatarCard user={user} />
      <section className="card padded">
        <div>
          <h2>Email</h2>
          <p className="quiet">
            {user.email} is{" "}
            {emailVerified ? "verified." : "not verified. To verify it, open a link that we mail to it."}
          </p>
        </div>
        {!emailVerified && (
          <Form label="Send a new link" send={resend}>
            {isSent && <MailSent>A new link is on its way.</MailSent>}
          </Form>
        )}
      </section>
    </>
  );
}
