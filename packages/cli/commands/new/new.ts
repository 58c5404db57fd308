import { relative, resolve } from "node:path";
import {
  detectShellCommands,
  install,
  type ShellCommands,
  writeApp,
} from "../../../tooling/scaffold/index.ts";
import { shellQuote } from "../../banner.ts";
import type { Invocation } from "../../invocation.ts";
import { answerOrThrow, canPrompt } from "../../prompts.ts";
import { UsageError } from "../../usage.ts";

interface Flags {
  auth?: boolean;
  install: boolean;
  nuncio?: string;
}

export async function newApp(invocation: Invocation, dir: string | undefined, flags: Flags): Promise<void> {
  if (!dir && !canPrompt()) throw new UsageError("Name the app's folder, as in `nuncio new my-app`.");
  const root = resolve(dir || (await askForFolder()));
  const auth = flags.auth ?? (canPrompt() && (await askAboutAuth()));
  const tools = detectShellCommands();
  await writeApp({ root, auth, tools, install: flags.install, nuncio: flags.nuncio });
  if (flags.install) {
    const stop = new AbortController();
    invocation.aborted.catch(() => stop.abort());
    await install(root, tools, stop.signal);
  }
  await invocation.output.text(nextSteps(root, tools, flags.install));
}

function nextSteps(root: string, { bun, run, nuncio }: ShellCommands, isInstalled: boolean): string {
  const folder = relative(".", root).replace(/^-/, "./-");
  const commands = [
    ...(folder ? [`cd ${shellQuote(folder)}`] : []),
    ...(isInstalled ? [] : [`${bun} install`]),
    `${nuncio} hello --name Ada`,
    `${run} test`,
    `${run} dev`,
  ];
  return `\nYour app is in ${root}\n\nNext:\n${commands.map((command) => `  ${command}\n`).join("")}\n`;
}

async function askForFolder(): Promise<string> {
  const { text } = await import("@clack/prompts");
  const message = "Which folder should the app go in?";
  const answer = await text({
    message,
    placeholder: "my-app",
    defaultValue: "my-app",
    output: process.stderr,
  });
  return answerOrThrow(answer);
}

async function askAboutAuth(): Promise<boolean> {
  const { confirm } = await import("@clack/prompts");
  const message = "Add users, with sign-in and password reset?";
  return answerOrThrow(await confirm({ message, initialValue: false, output: process.stderr }));
}
