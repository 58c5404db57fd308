// The entry point `nuncio/workflow`. Each name here is a promise to keep it.

export { signal, sleep, step, waitFor } from "./steps.ts";
