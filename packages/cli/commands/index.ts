// Each command, or group of commands, has a folder. Its definition.ts declares the arguments and options,
// and imports the rest of the folder only when the command runs, so that no command slows down another.
import type { Command } from "commander";
import type { Invocation } from "../invocation.ts";
import { addActions } from "./actions/definition.ts";
import { addBuild } from "./build/definition.ts";
import { addRunAndEnqueue } from "./call/definition.ts";
import { addCompletion } from "./completion/definition.ts";
import { addConsole } from "./console/definition.ts";
import { addDb } from "./db/definition.ts";
import { addDev } from "./dev/definition.ts";
import { addDoctor } from "./doctor/definition.ts";
import { addEncryption } from "./encryption/definition.ts";
import { addGenerate } from "./generate/definition.ts";
import { addHelp } from "./help/definition.ts";
import { addJobs } from "./jobs/definition.ts";
import { addMcp } from "./mcp/definition.ts";
import { addNew } from "./new/definition.ts";
import { addOpenapi } from "./openapi/definition.ts";
import { addRoutes } from "./routes/definition.ts";
import { addStart } from "./start/definition.ts";
import { addTenants } from "./tenants/definition.ts";
import { addTypes } from "./types/definition.ts";
import { addVersion } from "./version/definition.ts";

/** Adds the commands in the order that help lists them. */
export function addCommands(program: Command, invocation: Invocation, version: string): void {
  addStart(program, invocation);
  addDev(program, invocation);
  addDoctor(program, invocation);
  addActions(program, invocation);
  addRoutes(program, invocation);
  addRunAndEnqueue(program, invocation);
  addConsole(program, invocation);
  addGenerate(program, invocation);
  addTypes(program, invocation);
  addJobs(program, invocation);
  addDb(program, invocation);
  addTenants(program, invocation);
  addEncryption(program, invocation);
  addOpenapi(program, invocation);
  addMcp(program, invocation);
  addNew(program, invocation);
  addBuild(program, invocation, version);
  addCompletion(program, invocation);
  addHelp(program, invocation);
  addVersion(program, invocation, version);
}
