import { defineConfig } from "nuncio";

export default defineConfig({ jobs: { concurrency: 10 } });
