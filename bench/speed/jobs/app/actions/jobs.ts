import { type Action, type ActionParams, api, HTTP_METHOD } from "nuncio";
import { z } from "zod";
import { jobRan, jobsLeft, jobsToRun } from "../../countdown.ts";

export class Empty implements Action {
  name = "empty";

  run() {
    jobRan();
  }
}

export class Batch implements Action {
  name = "batch";
  web = { route: "/batch/:count", method: HTTP_METHOD.POST };
  inputs = z.object({ count: z.int().positive() });

  async run({ count }: ActionParams<Batch>) {
    const allRan = jobsToRun(count);
    await Promise.all(Array.from({ length: count }, () => api.actions.enqueue("empty")));
    await allRan;
  }
}

export class FanOut implements Action {
  name = "fan-out";
  web = { route: "/fan-out/:count", method: HTTP_METHOD.POST };
  inputs = z.object({ count: z.int().positive() });

  async run({ count }: ActionParams<FanOut>) {
    void jobsToRun(count);
    return (
      await api.actions.fanOut(
        "empty",
        Array.from({ length: count }, () => ({})),
      )
    ).id;
  }
}

export class Left implements Action {
  name = "left";
  web = { route: "/left", method: HTTP_METHOD.GET };

  run() {
    return jobsLeft();
  }
}

export class FanOutStatus implements Action {
  name = "fan-out:status";
  web = { route: "/status/:id/:field", method: HTTP_METHOD.GET };
  inputs = z.object({ id: z.string(), field: z.enum(["pending", "completed"]) });

  async run({ id, field }: ActionParams<FanOutStatus>) {
    return (await api.jobs.fanOutStatus(id))?.[field];
  }
}

export class Completed implements Action {
  name = "completed";
  web = { route: "/completed", method: HTTP_METHOD.GET };

  async run() {
    return (await api.jobs.list({ state: "completed", limit: 1000 })).length;
  }
}
