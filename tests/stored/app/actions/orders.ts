import { type Action, type ActionParams, api, HTTP_METHOD, idempotent } from "nuncio";
import {
  createTenant,
  cursorInputs,
  encryptedEquals,
  paginateByCursor,
  schemaOf,
  withTenant,
} from "nuncio/data";
import { z } from "zod";
import { notes, orders } from "../schema/tables.ts";

export class OrderCreate implements Action {
  name = "order:create";
  web = { route: "/orders", method: HTTP_METHOD.POST };
  middleware = [idempotent()];
  inputs = z.object({ email: schemaOf(orders.email), total: schemaOf(orders.total) });

  run(params: ActionParams<OrderCreate>) {
    return api.db.db.insert(orders).values(params).returning({ id: orders.id });
  }
}

export class OrdersList implements Action {
  name = "orders:list";
  inputs = cursorInputs({ defaultLimit: 1 }).extend({ email: z.string().optional() });

  run(params: ActionParams<OrdersList>) {
    const where = params.email === undefined ? undefined : encryptedEquals(orders.email, params.email);
    return paginateByCursor(api.db.db.select().from(orders).where(where).orderBy(orders.id), params);
  }
}

export class TenantCreate implements Action {
  name = "tenant:create";

  async run() {
    await createTenant("acme");
    return withTenant("acme", async () => {
      await api.db.db.insert(notes).values({ text: "Only for acme" });
      return api.actions.enqueue("notes:list");
    });
  }
}

export class NotesList implements Action {
  name = "notes:list";

  run() {
    return api.db.db.select().from(notes);
  }
}
