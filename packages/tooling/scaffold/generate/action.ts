import { badRequest, Defaults, messageOf, Registry, type TaskOptions } from "../../../core/index.ts";
import { checkSchedules } from "../../../transports/jobs/index.ts";
import { block, lines } from "../code/layout.ts";
import { type Entry, multilineObject, object, quote } from "../code/literals.ts";
import { type Import, moduleFile, pathFrom } from "../code/module.ts";
import { identifier, pascalCase } from "../code/names.ts";
import type { NewFile } from "../files.ts";
import { type Field, isSecretField, parseFields } from "./fields.ts";
import { checkInput, echoOf, schemaOf } from "./inputs.ts";
import { checkName, nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { type RouteOption, readRoute, withRouteParams } from "./route.ts";
import { sampleOf } from "./samples.ts";
import { readSchedule } from "./schedule.ts";
import { testCase, testFile } from "./test-file.ts";

interface NewAction {
  name: string;
  description: string | undefined;
  file: string;
  className: string;
  fields: Field[];
  route: RouteOption | undefined;
  task: { options: TaskOptions; code: string } | undefined;
}

/** A task is an action with `task` options, so one generator writes both. */
export async function planAction(kind: "action" | "task", request: Request, project: Project): Promise<Plan> {
  const { name, description } = request;
  checkName(kind, name);
  const route = request.route === undefined ? undefined : readRoute(request.route);
  const given = parseFields(request.fields ?? []);
  const fields = route ? withRouteParams(given, route) : given;
  fields.forEach(checkInput);
  const task = kind === "task" ? readSchedule(request, fields) : undefined;
  const file = fileFor("actions", name, project.actions);
  const className = identifier(pascalCase(name), "Action");
  const action = { name, description, file, className, fields, route, task };
  await runStartupChecks(action);

  const sameRouteActions = project.actions.filter((each) => route && each.route?.identity === route.identity);
  const secrets = fields.filter(isSecretField).map((field) => field.name);
  const isRecurring = (request.every ?? request.cron) !== undefined;
  return {
    files: [actionFile(action), actionTest(action, project)],
    clashes: [
      ...nameClashes(name, project.actions),
      ...sameRouteActions.map(({ source }) => ({
        what: `The route ${route?.method} ${route?.path}`,
        source,
      })),
    ],
    next: [
      `Write its \`run\` in ${file}.`,
      ...(secrets.length > 0
        ? [`These inputs are marked \`secret\`, so logs do not show them: ${secrets.join(", ")}.`]
        : []),
      `See how to call it: nuncio help ${name}`,
      route
        ? `Serve it at ${route.method} ${route.path}, open to anyone until it has \`middleware\`: nuncio dev`
        : task
          ? `${isRecurring ? "It recurs while the app runs. To queue it now" : "Queue it"}: nuncio enqueue ${name}`
          : "It is off the network until it has a `web` route.",
    ],
  };
}

/** The app's own checks of a name, a queue and a schedule, so that what is written will start. */
async function runStartupChecks({ name, file, task }: NewAction): Promise<void> {
  const registry = new Registry({ networkMiddleware: [], maxDepth: 1, defaults: new Defaults("0.2") });
  try {
    registry.add({ name, ...(task && { task: task.options }), run() {} }, file);
    await checkSchedules(registry);
  } catch (error) {
    throw badRequest(messageOf(error).replace(` (${file})`, ""));
  }
}

function echoed(fields: Field[]): Field[] {
  return fields.filter((field) => !isSecretField(field));
}

function resultCode(fields: Field[], codeOf: (field: Field) => string): string {
  const entries = echoed(fields).map((field): Entry => [field.name, codeOf(field)]);
  return object(entries.length > 0 ? entries : [["ok", "true"]]);
}

function actionFile({ name, description, file, className, fields, route, task }: NewAction): NewFile {
  const readsParams = echoed(fields).length > 0;
  const imports: Import[] = [["type Action", "nuncio"]];
  if (readsParams) imports.push(["type ActionParams", "nuncio"]);
  if (fields.length > echoed(fields).length) imports.push(["secret", "nuncio"]);
  if (fields.length > 0) imports.push(["z", "zod"]);
  const properties = lines(
    `name = ${quote(name)};`,
    description && `description = ${quote(description)};`,
    route && `web = { route: ${quote(route.written)}, method: ${quote(route.method)} };`,
    task && `task = ${task.code};`,
    fields.length > 0 &&
      `inputs = z.object(${multilineObject(fields.map((field) => [field.name, schemaOf(field)]))});`,
  );
  const signature = `async run(${readsParams ? `params: ActionParams<${className}>` : ""})`;
  const run = block(signature, `return ${resultCode(fields, echoOf)};`);
  return moduleFile(file, imports, block(`export class ${className} implements Action`, properties, run));
}

function actionTest({ name, file, className, fields, route, task }: NewAction, project: Project): NewFile {
  const hasInputs = fields.length > 0;
  const required = fields.find(({ isOptional }) => !isOptional);
  const via = route ? "http" : task && "task";
  const args = [quote(name), hasInputs ? "params" : via && "{}", via && `{ via: "${via}" }`].filter(Boolean);
  const params = object(fields.map((field) => [field.name, sampleOf(field).given]));
  const imports: Import[] = [
    ["type ActionParams", "nuncio"],
    [required ? className : `type ${className}`, pathFrom(file, file)],
  ];
  return testFile(
    project,
    { beside: file, imports: hasInputs ? imports : [] },
    hasInputs && `const params: ActionParams<${className}> = ${params};`,
    testCase(
      `${name} ${route ? "answers over HTTP" : task ? "runs as a job" : "answers"}`,
      `const result = await app.call(${args.join(", ")});`,
      `expect(result).toEqual(${resultCode(fields, (field) => sampleOf(field).returned)});`,
    ),
    required !== undefined &&
      testCase(
        `${name} requires ${required.name}`,
        `const { inputs } = new ${className}();`,
        "const invalid = inputs.safeParse({}).error?.issues.map(({ path }) => path[0]);",
        `expect(invalid).toContain(${quote(required.name)});`,
      ),
  );
}
