import { use, useState } from "react";
import { client, refresh } from "../client.ts";
import { Form } from "../components/form.tsx";
import { TokenError } from "../components/token-error.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import { Transport } from "../transport.ts";

/** The token is sent only after a click, because mail scanners open links. */
export function VerifyEmail({ token }: { token: string }) {
  const via = use(Transport);
  const [isDone, setIsDone] = useState(false);

  async function verify() {
    await client.call("email:verify", { token }, { via });
    setIsDone(true);
    await refresh("session:view");
  }

  return (
    <>
      <ViewTitle title="Verify your email">Confirm that you signed up with this address.</ViewTitle>
      <div className="card padded">
        {isDone ? (
          <p role="status" className="success">
            Your address is verified. <a href="#messages">Go to the messages</a>.
          </p>
        ) : (
          <Form label="Verify my address" send={verify}>
            <TokenError>
              Sign in, and ask for a new one in <a href="#profile">your profile</a>.
            </TokenError>
          </Form>
        )}
      </div>
    </>
  );
}
