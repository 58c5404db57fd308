import { didYouMean, ErrorType, invalidInputs, type RawInput, someShape } from "../../core/index.ts";
import { actionHelp } from "../commands/help/action-help.ts";
import { type FlagSource, flagName } from "../flags/names.ts";
import { gatherParams } from "../flags/params.ts";
import { parseFlags } from "../flags/parse.ts";
import type { Invocation } from "../invocation.ts";
import { notLiveError, UsageError } from "../usage.ts";
import { fetchActions, type RemoteAction } from "./catalog.ts";
import { ServerError } from "./errors.ts";
import { followWithRetry } from "./follow.ts";
import { callOverHttp } from "./http-call.ts";
import { httpRequest } from "./http-request.ts";
import { MAX_DEPTH, Params } from "./params.ts";
import { RemoteServer } from "./server.ts";
import { callOverSocket } from "./socket-call.ts";

function serverFor({ options, output }: Invocation): RemoteServer {
  if ((options.as ?? options.tenant) !== undefined) {
    throw new UsageError(
      "--as and --tenant do not work with --url: the server decides both. Use --header or NUNCIO_TOKEN.",
    );
  }
  output.escapesControls = true;
  return new RemoteServer(options);
}

function undescribedError({ address, apiHint }: RemoteServer, advice: string): UsageError {
  return new UsageError(`${address} does not describe its actions. ${apiHint ?? advice}`);
}

export async function remoteActions(invocation: Invocation): Promise<RemoteAction[]> {
  const server = serverFor(invocation);
  const actions = await fetchActions(server);
  if (!actions)
    throw undescribedError(server, "Check --url. In production, a server needs the setting openapi.enabled.");
  return actions;
}

/** `nuncio --url URL <action>`. If the command is interrupted, its connection closes, which cancels the call. */
export async function runRemotely(invocation: Invocation, name: string, args: string[]): Promise<void> {
  const server = serverFor(invocation);
  const actions = await fetchActions(server);
  const action = actions?.find((each) => each.name === name);
  try {
    if (actions && action) await callDescribed(invocation, server, action, args, actions);
    else await callUndescribed(invocation, server, name, args, actions);
  } catch (error) {
    if (error instanceof ServerError) invocation.requestId = error.requestId;
    throw error;
  }
}

async function callDescribed(
  invocation: Invocation,
  server: RemoteServer,
  action: RemoteAction,
  args: string[],
  actions: RemoteAction[],
): Promise<void> {
  const { options, output } = invocation;
  const flags = parseFlags(action, args);
  if (flags === "help") return output.text(actionHelp(action, true));
  if (options.live && !action.live) throw notLiveError(action.name);
  const params = new Params(action, await gatherParams(action, flags, options.input, MAX_DEPTH));
  const { fields, rest } = action.inputs;
  for (const name of params.names) {
    const shape = fields.get(name) ?? rest;
    if (shape && someShape(shape, ({ secret }) => secret))
      server.requirePrivacy(`The secret in --${flagName(name, fields)}`);
  }

  const hasFile = params.names.some((name) => params.hasFile(name));
  if (action.web && action.route && (!options.live || action.route.method === "GET")) {
    const otherRoutes = actions.flatMap((each) => (each !== action && each.route) || []);
    const request = httpRequest(action.web, action.route, params, otherRoutes);
    if ("target" in request) {
      if (!options.live)
        return callOverHttp(
          server,
          request,
          output,
          action.isStream ? (chunk) => output.line(chunk) : undefined,
        );
      request.headers = { ...request.headers, accept: "text/event-stream" };
      return followWithRetry(output, (print) => callOverHttp(server, request, output, print));
    }
    if (hasFile || !action.allowsWebSocket) throw invalidInputs([request]);
  }
  if (options.live && (hasFile || !action.allowsWebSocket)) {
    throw new UsageError(
      `"${action.name}" can be followed only over a GET route or a socket, and with no file input.`,
    );
  }
  if (hasFile) throw new UsageError(`"${action.name}" has no route, and a socket cannot carry a file.`);
  return callOverSocket(server, action.name, params.values(), invocation);
}

/** The server may still have the action: it describes none in production, and never a hidden one. */
async function callUndescribed(
  invocation: Invocation,
  server: RemoteServer,
  name: string,
  args: string[],
  actions: RemoteAction[] | undefined,
): Promise<void> {
  const missing = `There is no action named "${name.slice(0, 100)}".`;
  const hint = actions
    ? didYouMean(
        name,
        actions.map((each) => each.name),
      ) || " See `nuncio --url URL actions`."
    : " A server that does not describe its actions is called over a WebSocket, which the action must allow.";
  const notFound = new UsageError(missing + hint, ErrorType.NOT_FOUND);
  if (args.some((arg) => arg !== "--"))
    throw actions
      ? notFound
      : undescribedError(server, "Check --url, and give the params as JSON with --input, not as flags.");
  const unknown: FlagSource = { name, inputs: { fields: new Map(), rest: undefined } };
  const { json = {} }: RawInput = await gatherParams(unknown, [], invocation.options.input, MAX_DEPTH);
  await callOverSocket(server, name, json, invocation).catch((error: unknown) => {
    throw error instanceof ServerError && error.message === missing ? notFound : error;
  });
}
