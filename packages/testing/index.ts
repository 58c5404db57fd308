import { prepareFirstBoot } from "./first-boot.ts";

export type { TestSocket } from "./socket.ts";
export { type TestApp, testApp } from "./test-app.ts";

await prepareFirstBoot();

export type { Transport } from "./transports.ts";
