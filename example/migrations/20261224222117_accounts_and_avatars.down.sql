ALTER TABLE "verified_emails" DROP CONSTRAINT "verified_emails_user_id_users_id_fk";
ALTER TABLE "account_tokens" DROP CONSTRAINT "account_tokens_user_id_users_id_fk";
ALTER TABLE "users" DROP CONSTRAINT "users_avatar_id_unique";
ALTER TABLE "users" DROP COLUMN "avatar_id";
DROP TABLE "verified_emails";
DROP TABLE "account_tokens";
