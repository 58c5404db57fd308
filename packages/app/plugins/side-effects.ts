import type { Logger } from "../../core/index.ts";
import type { Database } from "../../stores/db/index.ts";
import type { Api } from "../api.ts";
import type { Plugin } from "./plugin.ts";

/** A job, a fan-out or a broadcast that the app has made, for the dashboard. It never holds the data. */
interface SideEffectEvent {
  kind: "job" | "fanOut" | "broadcast";
  /** The action's, or the channel's. For a fan-out, the `action` of its status. */
  name: string;
  /** The job's, or the fan-out's. */
  id: string | undefined;
  /** Resolves once its transaction has ended, to false if a rollback dropped it. Outside one, to true at once. */
  committed(): Promise<boolean>;
}

type Hook = (event: SideEffectEvent) => void;

/** Makes `api` tell the plugins' hooks of each side effect, in the async context of the code that caused it. */
export function withSideEffectHooks(api: Api, plugins: Plugin[], database: Database, logger: Logger): Api {
  const hooks: Hook[] = plugins.flatMap(
    (plugin) => Reflect.get(plugin, Symbol.for("nuncio.onSideEffect")) ?? [],
  );
  if (hooks.length === 0) return api;

  function observed<Method extends (name: never, ...rest: never[]) => Promise<unknown>>(
    kind: SideEffectEvent["kind"],
    method: Method,
  ): Method {
    const wrapper = async (name: never, ...rest: never[]): Promise<unknown> => {
      const result = await method(name, ...rest);
      const transaction = database.currentTransaction;
      const committed = async (): Promise<boolean> => transaction?.willCommit() ?? true;
      // A fan-out over several actions is given no name, and returns their names.
      const { id, action = name } = Object(result);
      for (const hook of hooks) {
        Promise.try(hook, { kind, name: action, id, committed }).catch((err) =>
          logger.error({ err }, "A plugin's onSideEffect hook failed"),
        );
      }
      return result;
    };
    return wrapper as Method; // It passes on every argument and the result.
  }

  const { actions, pubsub } = api;
  return {
    ...api,
    actions: {
      ...actions,
      enqueue: observed("job", actions.enqueue),
      fanOut: observed("fanOut", actions.fanOut),
    },
    pubsub: { ...pubsub, broadcast: observed("broadcast", pubsub.broadcast) },
  };
}
