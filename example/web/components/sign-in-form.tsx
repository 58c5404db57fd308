import { signIn } from "../session.ts";
import { Field } from "./field.tsx";
import { Form } from "./form.tsx";

export function SignInForm({ onSignedIn }: { onSignedIn?: () => void }) {
  async function send(field: (name: string) => string) {
    await signIn({ email: field("email"), password: field("password") });
    onSignedIn?.();
  }

  return (
    <Form label="Sign in" send={send}>
      <Field name="email" label="Email" type="email" autoComplete="email" />
      <Field name="password" label="Password" type="password" autoComplete="current-password" />
    </Form>
  );
}
