export { default } from "../../../tests/fixtures/files/nuncio.config.ts";
