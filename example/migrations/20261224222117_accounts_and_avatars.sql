CREATE TABLE "account_tokens" (
  "token_hash" text NOT NULL,
  "user_id" integer NOT NULL,
  "purpose" text NOT NULL,
  "credentials_hash" text NOT NULL,
  "expires_at" timestamp with time zone NOT NULL,
  CONSTRAINT "account_tokens_pkey" PRIMARY KEY ("token_hash")
);
CREATE TABLE "verified_emails" (
  "user_id" integer NOT NULL,
  "email" text NOT NULL,
  "verified_at" timestamp with time zone DEFAULT now() NOT NULL,
  CONSTRAINT "verified_emails_pkey" PRIMARY KEY ("user_id")
);
ALTER TABLE "users" ADD COLUMN "avatar_id" uuid;
ALTER TABLE "users" ADD CONSTRAINT "users_avatar_id_unique" UNIQUE ("avatar_id");
CREATE INDEX "account_tokens_user_id_index" ON "account_tokens" USING btree ("user_id");
ALTER TABLE "account_tokens" ADD CONSTRAINT "account_tokens_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "public"."users" ("id") ON DELETE CASCADE;
ALTER TABLE "verified_emails" ADD CONSTRAINT "verified_emails_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "public"."users" ("id") ON DELETE CASCADE;
