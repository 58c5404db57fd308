import { planAction } from "./action.ts";
import { planChannel } from "./channel.ts";
import { planInitializer } from "./initializer.ts";
import { planMiddleware } from "./middleware.ts";
import type { Plan, Request } from "./plan.ts";
import { planPlugin } from "./plugin.ts";
import type { Project } from "./project.ts";
import { planResource } from "./resource.ts";
import { planTable } from "./table.ts";

export type GeneratorKind =
  "action" | "task" | "channel" | "middleware" | "initializer" | "plugin" | "table" | "resource";

/** Each works out what to write, and touches no file. */
export const generators: Record<GeneratorKind, (request: Request, project: Project) => Plan | Promise<Plan>> =
  {
    action: (request, project) => planAction("action", request, project),
    task: (request, project) => planAction("task", request, project),
    channel: planChannel,
    middleware: planMiddleware,
    initializer: planInitializer,
    plugin: planPlugin,
    table: planTable,
    resource: planResource,
  };
