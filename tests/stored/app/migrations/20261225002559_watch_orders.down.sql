DROP TRIGGER "nuncio_watch" ON "orders";
