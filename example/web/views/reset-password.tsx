import { use, useState } from "react";
import { client, refresh } from "../client.ts";
import { Field } from "../components/field.tsx";
import { Form } from "../components/form.tsx";
import { SignInForm } from "../components/sign-in-form.tsx";
import { TokenError } from "../components/token-error.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import { Transport } from "../transport.ts";

export function ResetPassword({ token }: { token: string }) {
  const via = use(Transport);
  const [isDone, setIsDone] = useState(false);

  async function reset(field: (name: string) => string) {
    await client.call("password:reset", { token, password: field("password") }, { via });
    setIsDone(true);
    await refresh("session:view");
  }

  return (
    <>
      <ViewTitle title="Reset your password">A new password signs you out on every device.</ViewTitle>
      <div className="card padded">
        {isDone ? (
          <>
            <p role="status" className="success">
              Your password is changed. Sign in with the new one.
            </p>
            <SignInForm onSignedIn={() => location.replace("#messages")} />
          </>
        ) : (
          <Form label="Set the password" send={reset}>
            <Field name="password" label="New password" type="password" autoComplete="new-password" />
            <TokenError>
              <a href="#forgot-password">Ask for a new one</a>.
            </TokenError>
          </Form>
        )}
      </div>
    </>
  );
}
