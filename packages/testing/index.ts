import { prepareFirstBoot } from "./first-boot.ts";

export type { TestSocket } from "./socket.ts";
export { type TestApp, type Transport, testApp } from "./test-app.ts";

await prepareFirstBoot();
