import { use, useState } from "react";
import { client } from "../client.ts";
import { Field } from "../components/field.tsx";
import { Form } from "../components/form.tsx";
import { MailSent } from "../components/mail-sent.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import { Transport } from "../transport.ts";

export function ForgotPassword() {
  const via = use(Transport);
  const [sentTo, setSentTo] = useState<string>();

  async function send(field: (name: string) => string) {
    setSentTo(undefined);
    await client.call("password:forgot", { email: field("email") }, { via });
    setSentTo(field("email"));
  }

  return (
    <>
      <ViewTitle title="Forgot your password?">We will mail you a link to choose a new one.</ViewTitle>
      <div className="card padded">
        <Form label="Send the link" send={send}>
          <Field name="email" label="Email" type="email" autoComplete="email" />
        </Form>
      </div>
      {sentTo && <MailSent>If {sentTo} has an account, a link is on its way. It works for an hour.</MailSent>}
    </>
  );
}
