import type { Action } from "nuncio";

export class Status implements Action {
  name = "status";
  description = "Show the app's name, version and uptime in seconds.";
  web = { route: "/status", method: "GET" };

  run() {
    return { name: "nuncio-example", version: "1.0.0", uptime: Math.round(process.uptime()) };
  }
}
