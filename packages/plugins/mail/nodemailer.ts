// @ts-nocheck: an app that lacks nodemailer must still compile, and so no other file names it.

export type Nodemailer = typeof import("nodemailer");

export async function loadNodemailer(): Promise<Nodemailer> {
  try {
    return await import("nodemailer");
  } catch (cause) {
    throw new Error("Sending mail needs the package nodemailer. Install it: bun add nodemailer", { cause });
  }
}
