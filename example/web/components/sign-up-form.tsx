import { use } from "react";
import { client } from "../client.ts";
import { signIn } from "../session.ts";
import { Transport } from "../transport.ts";
import { Field } from "./field.tsx";
import { Form } from "./form.tsx";

export function SignUpForm() {
  const via = use(Transport);

  async function signUp(field: (name: string) => string) {
    const credentials = { email: field("email"), password: field("password") };
    await client.call("user:create", { name: field("name"), ...credentials }, { via });
    await signIn(credentials);
  }

  return (
    <Form label="Create account" send={signUp}>
      <Field name="name" label="Name" autoComplete="name" />
      <Field name="email" label="Email" type="email" autoComplete="email" />
      <Field name="password" label="Password" type="password" autoComplete="new-password" />
    </Form>
  );
}
