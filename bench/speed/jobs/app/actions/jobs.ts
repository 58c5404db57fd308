import { type Action, type ActionParams, api, HTTP_METHOD } from "nuncio";
import { z } from "zod";
import { jobRan, jobsToRun } from "../../countdown.ts";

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

export class Completed implements Action {
  name = "completed";
  web = { route: "/completed", method: HTTP_METHOD.GET };

  async run() {
    return (await api.jobs.list({ state: "completed", limit: 1000 })).length;
  }
}
