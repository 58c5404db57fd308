import {
  type Action,
  type ActionMiddleware,
  type ActionParams,
  type ActionResponse,
  type Connection,
  ErrorType,
  HTTP_METHOD,
  paginationInputs,
  secret,
  signedIn,
  TypedError,
  zBooleanFromString,
} from "nuncio";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const notReserved: ActionMiddleware<{ name: string }> = {
  before(params) {
    expectTypeOf(params).toEqualTypeOf<{ name: string }>();
  },
};

// Every field, none with `as const`.
class Everything implements Action {
  name = "everything";
  description = "Uses every field.";
  inputs = z
    .object({
      name: z.string(),
      password: secret(z.string().min(8)),
      nickname: z.string().optional(),
      length: z.string().transform((text) => text.length),
      admin: zBooleanFromString().default(false),
    })
    .refine(({ name, password }) => name !== password);
  outputs = z.object({ id: z.number(), at: z.date().transform((at) => at.toISOString()) });
  errors = [ErrorType.CONFLICT, ErrorType.NOT_FOUND];
  middleware = [signedIn, notReserved];
  web = {
    route: "/users/:name",
    method: HTTP_METHOD.POST,
    status: 201,
    prefix: "",
    headers: { password: "X-Password" },
    maxBody: 1024,
    rawBody: true,
    crossSite: true,
  };
  websocket = false;
  task = { queue: "slow", frequency: 1000, cron: "0 * * * *", timezone: "UTC", attempts: 2, backoff: 10 };
  mcp = { tool: true, resource: { uri: "app://a", mimeType: "text/plain" }, prompt: true, ui: { html: "" } };
  timeout = 1000;

  async run(params: ActionParams<Everything>, connection: Connection) {
    // @ts-expect-error: it is not an input
    params.email;
    return { id: params.length, at: new Date(), hidden: connection.requestId };
  }
}

expectTypeOf<ActionParams<Everything>>().toEqualTypeOf<{
  name: string;
  password: string;
  nickname?: string | undefined;
  length: number;
  admin: boolean;
}>();
expectTypeOf<ActionResponse<Everything>>().toEqualTypeOf<{ id: number; at: string }>();

class List implements Action {
  name = "list";
  inputs = paginationInputs({ defaultLimit: 10 }).extend({ search: z.string() });

  async run(params: ActionParams<List>) {
    return { rows: [params.search], page: params.page };
  }
}

expectTypeOf<ActionParams<List>>().toEqualTypeOf<{ page: number; limit: number; search: string }>();
expectTypeOf<ActionResponse<List>>().toEqualTypeOf<{ rows: string[]; page: number }>();
expectTypeOf<z.input<List["inputs"]>["page"]>().toEqualTypeOf<number | string | undefined>();

class Count implements Action {
  name = "count";

  async *run() {
    yield { n: 1 };
  }
}

class Now implements Action {
  name = "now";
  run = () => new Date();
}

expectTypeOf<ActionParams<Count>>().toEqualTypeOf<Record<string, never>>();
expectTypeOf<ActionResponse<Count>>().toEqualTypeOf<{ n: number }>();
expectTypeOf<ActionResponse<Now>>().toEqualTypeOf<Date>();

const card = z.object({ number: z.string() });
expectTypeOf(secret(card)).toEqualTypeOf<typeof card>();

export class Mistakes implements Action {
  name = "mistakes";
  // @ts-expect-error: inputs are an object
  inputs = z.string();
  // @ts-expect-error: a route needs a method
  web = { route: "/a" };
  // @ts-expect-error: attempts are counted
  task = { attempts: "3" };
  // @ts-expect-error: a type is a name, and not a status
  errors = [410];

  run() {
    // @ts-expect-error: there is no such type
    throw new TypedError({ type: "GONE", message: "" });
  }
}
