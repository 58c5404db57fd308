import type { z } from "zod";
import {
  type Action,
  type ActionMiddleware,
  type Caller,
  type CallObserver,
  callLocally,
  Defaults,
  type IdentifyHook,
  type InputSource,
  type Logger,
  type LogLevel,
  Pipeline,
  Registry,
  Services,
  type Session,
  type Sessions,
  TextTree,
} from "./index.ts";

const MAX_DEPTH = 64;

/** A registry and a pipeline with no transport or database, and the lines that they log. */
export function testPipeline(actions: Action[], networkMiddleware: ActionMiddleware[] = []) {
  const logs: Record<string, unknown>[] = [];
  const identifyHooks: IdentifyHook[] = [];
  const observers: CallObserver[] = [];
  const stored = new Map<string, Session>();
  const services = new Services();
  const registry = new Registry({ networkMiddleware, maxDepth: MAX_DEPTH, defaults: new Defaults("0.2") });
  for (const action of actions) registry.add(action, `actions/${action.name}.ts`);
  const host = {
    logger: recordingLogger(logs, {}),
    sessions: sessionsIn(stored),
    services,
    identifyHooks,
    observers,
  };
  const pipeline = new Pipeline(host);
  const open = (name: string, input: InputSource = {}, caller: Caller = { type: "cli" }) =>
    pipeline.open(registry.find(name, caller.type), caller, input);
  const dispatch = (call: ReturnType<typeof open>) => pipeline.dispatch(call, (result) => result);
  const call = (...args: Parameters<typeof open>) => dispatch(open(...args));
  const local = (name: string, params: object = {}, as?: object) =>
    callLocally({ pipeline, services }, registry.find(name, "local"), params, as);
  return { logs, identifyHooks, observers, stored, registry, pipeline, open, dispatch, call, local };
}

/** Makes a function that calls an action with these inputs, and returns the parsed params or the error. */
export function echoOf(inputs: z.ZodType<object>): (input: InputSource) => Promise<unknown> {
  const app = testPipeline([{ name: "echo", inputs, run: (params: unknown) => params }]);
  return async (input) => {
    const outcome = await app.call("echo", input);
    return outcome.error ?? outcome.value;
  };
}

export function query(pairs: string | [string, string][]): { text: TextTree } {
  const text = new TextTree();
  for (const [key, value] of new URLSearchParams(pairs)) text.add(key, value, MAX_DEPTH);
  return { text };
}

function recordingLogger(logs: Record<string, unknown>[], bound: object): Logger {
  const at = (level: LogLevel) => (fields: object | string, message?: string) => {
    logs.push({
      level,
      ...bound,
      ...(typeof fields === "string" ? { msg: fields } : { ...fields, msg: message }),
    });
  };
  return {
    trace: at("trace"),
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    fatal: at("fatal"),
    child: (fields) => recordingLogger(logs, { ...bound, ...fields }),
    isLevelEnabled: () => true,
  };
}

/** Each session's id is its token. */
function sessionsIn(stored: Map<string, Session>): Sessions {
  return {
    find: async (token) => stored.get(token),
    async create(data) {
      const session = { id: crypto.randomUUID(), data };
      stored.set(session.id, session);
      return { token: session.id, session };
    },
    async update(id, fields) {
      const session = stored.get(id);
      if (session) stored.set(id, { id, data: { ...session.data, ...fields } });
      return stored.get(id);
    },
    end: async (id) => void stored.delete(id),
    listen: async () => {},
  };
}
