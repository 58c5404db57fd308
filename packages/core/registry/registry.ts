import { isNetwork } from "../access/transport.ts";
import type { Action } from "../actions/action.ts";
import { didYouMean } from "../errors/did-you-mean.ts";
import { ErrorType, messageOf, SetupError, TypedError } from "../errors/errors.ts";
import { checkAction } from "./check-action.ts";
import { refuseIgnoredHooks, refuseIgnoredMiddlewareHooks } from "./ignored-hooks.ts";
import {
  actionLabel,
  failingAction,
  type PreparedAction,
  type PrepareOptions,
  prepareAction,
} from "./prepared-action.ts";

/** Every action of one app, checked and prepared. */
export class Registry {
  readonly options: PrepareOptions;
  readonly #byName = new Map<string, PreparedAction>();
  readonly #byRoute = new Map<string, PreparedAction>();

  constructor(options: PrepareOptions) {
    this.options = options;
  }

  add(definition: Action, source: string): void {
    const action = this.#prepare(definition, source);
    const sameName = this.#byName.get(action.name);
    if (sameName) {
      throw new SetupError(
        `Two actions are named "${action.name}", in ${sameName.source} and ${source}. Rename one.`,
      );
    }
    const sameRoute = action.route && this.#byRoute.get(action.route.identity);
    if (sameRoute) {
      const both = `"${sameRoute.name}" (${sameRoute.source}) and "${action.name}" (${source})`;
      throw new SetupError(
        `Actions ${both} both use ${sameRoute.route?.method} ${sameRoute.route?.path}. Change one route.`,
      );
    }
    this.#byName.set(action.name, action);
    if (action.route) this.#byRoute.set(action.route.identity, action);
  }

  #prepare(definition: Action, source: string): PreparedAction {
    const label = actionLabel({ name: definition.name, source });
    try {
      checkAction(definition);
      refuseIgnoredHooks("action", definition, label, this.options.defaults);
      refuseIgnoredMiddlewareHooks(definition.middleware, label, this.options.defaults);
      return prepareAction(definition, source, this.options);
    } catch (error) {
      if (error instanceof SetupError) throw error;
      throw new SetupError(`${label}: ${messageOf(error)}`);
    }
  }

  get(name: string): PreparedAction | undefined {
    return this.#byName.get(name);
  }

  /** Sorted by name. */
  list(): PreparedAction[] {
    return [...this.#byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** The action, or one that fails as `NOT_FOUND`. A network caller cannot tell hidden from missing. */
  find(name: string, transport: string, network?: boolean): PreparedAction {
    const action = this.#byName.get(name);
    if (action && isExposed(action, transport, network)) return action;
    return failingAction(this.notFound(name, transport, network));
  }

  notFound(name: string, transport: string, network?: boolean): TypedError {
    const hint = isNetwork(transport, network) ? "" : didYouMean(name, this.#byName.keys());
    const message = `There is no action named "${name.slice(0, 100)}".${hint}`;
    return new TypedError({ type: ErrorType.NOT_FOUND, message });
  }
}

function isExposed(action: PreparedAction, transport: string, network: boolean | undefined): boolean {
  if (!isNetwork(transport, network)) return true;
  if (transport === "http") return action.route !== undefined;
  if (transport === "websocket") return action.allowsWebSocket;
  if (transport === "mcp") return action.definition.mcp !== undefined;
  // An action cannot name a plugin's transport, so that one gets the actions that are already on the network.
  return action.route !== undefined || action.allowsWebSocket;
}
