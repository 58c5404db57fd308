import { type Action, type ActionParams, db, secret } from "nuncio";
import { fileUrl, storeFile } from "nuncio/files";
import { sendMail } from "nuncio/mail";
import { step, waitFor } from "nuncio/workflow";
import { z } from "zod";
import { orders } from "../schema/tables.ts";

export class Fulfil implements Action {
  name = "fulfil";
  inputs = z.object({ card: secret(z.string()) });

  async run({ card }: ActionParams<Fulfil>) {
    const timeout = new Date("2100-01-01");
    const paid = await step("pay", () => ({ at: new Date(), cents: 2n ** 60n, card }), { transaction: true });
    const review = await waitFor("review", { timeout });
    const packed = await waitFor("packed", { timeout });
    return { paidAt: paid.at.getTime(), cents: paid.cents + 1n, hasCard: paid.card === card, review, packed };
  }
}

export class ReceiptStore implements Action {
  name = "receipt:store";

  async run() {
    const { id } = await storeFile(new Blob(["Paid in full"]), { name: "reçu.txt" });
    return fileUrl(id, { expiresIn: "36500d" });
  }
}

export class ReceiptMail implements Action {
  name = "receipt:mail";

  run() {
    const attachments = [{ filename: "reçu.txt", content: "Paid in full" }];
    return sendMail({ to: "one@example.com", subject: "Your receipt", text: "Thank you, Zoë", attachments });
  }
}

export class OrdersCount implements Action {
  name = "orders:count";
  websocket = true;
  live = true;

  async run() {
    return { count: await db.$count(orders) };
  }
}

export class Remind implements Action {
  name = "remind";
  task = { cron: "0 9 1 1 *" };

  run() {
    return "reminded";
  }
}
