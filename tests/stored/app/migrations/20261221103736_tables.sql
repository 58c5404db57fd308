CREATE TYPE "nuncio_money" AS ("currency" text, "amount" bigint);
CREATE DOMAIN "nuncio_encrypted" AS json CONSTRAINT "must_be_encrypted" CHECK (VALUE IS NULL OR (VALUE ->> 'v' || (VALUE ->> 'key')) IS NOT NULL);
CREATE TABLE "orders" (
	"id" serial PRIMARY KEY NOT NULL,
	"email" "nuncio_encrypted" NOT NULL,
	"total" "nuncio_money" NOT NULL
);
CREATE INDEX "orders_email_blind" ON "orders" USING btree (("email" ->> 'index'));
