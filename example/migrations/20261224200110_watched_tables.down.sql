DROP TRIGGER "nuncio_watch" ON "users";
DROP TRIGGER "nuncio_watch" ON "messages";
DROP TRIGGER "nuncio_watch" ON "follows";
