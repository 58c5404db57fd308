import type { Command } from "commander";
import { assumedSession, parseJsonObject } from "../../../core/index.ts";
import { appFolderError } from "../../app-folder.ts";
import { gatherParams } from "../../flags/params.ts";
import { parseFlags } from "../../flags/parse.ts";
import type { Invocation } from "../../invocation.ts";
import {
  actionOnlyOptionError,
  liveOnlyError,
  notLiveError,
  UsageError,
  unknownNameError,
} from "../../usage.ts";

export function run(invocation: Invocation, name: string, args: string[]): Promise<void> {
  const running = runHereOrRemotely(invocation, name, args);
  // The next result may never come, so a failed write cannot be relied on to end `| head -1`.
  return invocation.options.live ? invocation.output.unlessClosed(running) : running;
}

async function runHereOrRemotely(invocation: Invocation, name: string, args: string[]): Promise<void> {
  if (invocation.options.url !== undefined) {
    return (await import("../../remote/remote.ts")).runRemotely(invocation, name, args);
  }
  refuseLateUrl(invocation, args);
  const request = await prepare(invocation, name, args);
  if (!request) return;
  if (invocation.options.live) return (await import("./follow.ts")).follow(invocation, request);
  const { output } = invocation;
  const { action, input, as } = request;
  const { pipeline } = await invocation.open("open");
  const call = pipeline.open(action, { type: "cli", session: assumedSession(as) }, input);
  invocation.call = call;
  call.onChunk = (chunk) => output.line(chunk);
  const outcome = await invocation.inTenant(() =>
    pipeline.dispatch(call, (result) => (action.isStream ? "" : output.format(result))),
  );
  if (outcome.error) throw outcome.error;
  await output.text(outcome.value);
}

export async function enqueue(invocation: Invocation, name: string, args: string[]): Promise<void> {
  const request = await prepare(invocation, name, args);
  if (!request) return;
  const { input, as } = request;
  const app = await invocation.open("open");
  const { id } = await invocation.inTenant(() =>
    app.jobs.enqueueRaw(name, input, { as: assumedSession(as)?.data }),
  );
  await invocation.output.result({ id });
}

/** `nuncio <name>`, where the name is an action's or that of a plugin's command. */
export async function runActionOrPluginCommand(
  invocation: Invocation,
  program: () => Promise<Command>,
  name: string,
  args: string[],
): Promise<void> {
  if (invocation.options.url !== undefined) return run(invocation, name, args);
  refuseLateUrl(invocation, args);
  const app = await invocation.load();
  if (app.registry.get(name)) return run(invocation, name, args);
  const command = app.commands.find((each) => each.name === name);
  if (!command) throw unknownNameError(name, app, await program());
  if (args.includes("--help") || args.includes("-h")) {
    return (await import("../help/help.ts")).showHelp(invocation, await program(), [name]);
  }
  if ((invocation.options.as ?? invocation.options.input) !== undefined) throw actionOnlyOptionError();
  if (invocation.options.live) throw liveOnlyError(name);
  await (await import("../../plugin-command.ts")).runPluginCommand(invocation, command, args);
}

/** In an app's folder, `--url` may be the action's own flag. */
function refuseLateUrl({ root, built }: Invocation, args: string[]): void {
  if (args.some((arg) => /^--url(=|$)/.test(arg)) && appFolderError(root, built))
    throw new UsageError(
      "This folder is not a Nuncio app. To call a server, put --url first: `nuncio --url URL ACTION`.",
    );
}

/** Does everything that needs no database, such as checking flags. Returns undefined if it showed help. */
async function prepare(invocation: Invocation, name: string, args: string[]) {
  const app = await invocation.load();
  const action = app.registry.get(name);
  if (!action) {
    const { message, type } = app.registry.notFound(name, "cli");
    throw new UsageError(message, type);
  }
  const flags = parseFlags(action, args);
  if (flags === "help")
    return invocation.output.text((await import("../help/action-help.ts")).actionHelp(action));
  const { options } = invocation;
  if (options.live && !action.live) throw notLiveError(name);
  const { depth } = app.settings.limits;
  const as = options.as === undefined ? undefined : parseJsonObject(options.as, "--as", depth);
  return {
    action,
    as,
    input: await invocation.unlessAborted(gatherParams(action, flags, options.input, depth)),
  };
}
