import { type Action, HTTP_METHOD } from "nuncio";

export class Status implements Action {
  name = "status";
  description = "Show the app's name, version and uptime in seconds.";
  web = { route: "/status", method: HTTP_METHOD.GET };

  run() {
    return { name: "nuncio-example", version: "1.0.0", uptime: Math.round(process.uptime()) };
  }
}
