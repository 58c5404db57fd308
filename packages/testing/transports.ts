import type { App } from "../app/index.ts";
import { type SessionData, toJson, toTypedError } from "../core/index.ts";
import { callOverCli } from "./call-over-cli.ts";
import { callOverHttp } from "./call-over-http.ts";
import type { JobRunner } from "./job-runner.ts";
import type { TestSocket } from "./socket.ts";
import { toError } from "./to-error.ts";

/** A way for a test to call an action. */
export type Transport = "local" | "http" | "websocket" | "cli" | "task";

/** What a call says about its caller. */
export interface Identity {
  as?: SessionData | undefined;
  headers?: Record<string, string> | undefined;
}

type CallAction = (name: string, params: object, identity: Identity) => Promise<unknown>;

interface TransportContext {
  url: string;
  env: Record<string, string>;
  logs: Record<string, unknown>[];
  jobRunner: JobRunner;
  /** The headers of a request, with the cookie of its session. */
  headersOf(identity: Identity): Promise<Record<string, string>>;
  socket(identity: Identity): Promise<TestSocket>;
}

/** Each returns the result in JSON form, or throws the call's error. */
export function transportsOf(app: App, context: TransportContext): Record<Transport, CallAction> {
  const { url, env, logs, jobRunner, headersOf, socket } = context;
  const { api } = app.infrastructure;
  return {
    async local(name, params, { as }) {
      const result = await api.actions.call(name, params, as && { as });
      if (result instanceof Response || result instanceof Blob) return result;
      try {
        return JSON.parse(toJson(result));
      } catch (thrown) {
        throw toTypedError(thrown);
      }
    },
    async http(name, params, identity) {
      const action = app.registry.get(name);
      if (!action?.route) throw app.registry.notFound(name, "http");
      return callOverHttp(
        url,
        action,
        action.route,
        params,
        await headersOf(identity),
        app.registry.options.defaults,
      );
    },
    async websocket(name, params, identity) {
      const opened = await socket(identity);
      return opened.call(name, params).finally(() => opened.close());
    },
    cli(name, params, { as }) {
      const isStream = app.registry.get(name)?.isStream ?? false;
      return callOverCli({
        root: app.root,
        env,
        name,
        params,
        as,
        isStream,
        onLog: (line) => logs.push(line),
      });
    },
    async task(name, params, { as }) {
      const { id } = await api.actions.enqueue(name, params, as && { as });
      const job = await jobRunner.finish(id);
      if (job.state !== "completed" && job.error) throw toError(job.error);
      return job.result ?? null;
    },
  };
}
