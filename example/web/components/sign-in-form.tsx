import { signIn } from "../session.ts";
import { Field } from "./field.tsx";
import { Form } from "./form.tsx";

export function SignInForm() {
  return (
    <Form label="Sign in" send={(field) => signIn({ email: field("email"), password: field("password") })}>
      <Field name="email" label="Email" type="email" autoComplete="email" />
      <Field name="password" label="Password" type="password" autoComplete="current-password" />
    </Form>
  );
}
