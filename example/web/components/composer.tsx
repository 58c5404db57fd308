import { use } from "react";
import { client } from "../client.ts";
import { Transport } from "../transport.ts";
import { Field } from "./field.tsx";
import { Form } from "./form.tsx";

export function Composer({ onPosted }: { onPosted: () => void }) {
  const via = use(Transport);

  async function post(field: (name: string) => string) {
    await client.call("message:create", { body: field("body") }, { via });
    onPosted();
  }

  return (
    <div className="card padded">
      <Form label="Post" send={post}>
        <Field name="body" label="New message" rows={2} placeholder="Say something to everyone" />
      </Form>
    </div>
  );
}
