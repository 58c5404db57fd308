import { defineConfig } from "nuncio";

// Short times and a small buffer, so that a run does not spend itself waiting for the defaults.
export default defineConfig({
  jobs: { lease: 2000, attempts: 30, backoff: 100, maxBackoff: 1000 },
  limits: { sendBuffer: 1024 * 1024 },
});
