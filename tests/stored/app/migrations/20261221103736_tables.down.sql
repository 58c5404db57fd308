DROP TABLE "orders" CASCADE;
DROP TYPE "nuncio_money";
DROP DOMAIN "nuncio_encrypted";
