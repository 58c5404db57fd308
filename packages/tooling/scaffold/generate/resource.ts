import { badRequest } from "../../../core/index.ts";
import { indent, LINE_WIDTH } from "../code/layout.ts";
import { type Entry, multilineObject, quote, stringList } from "../code/literals.ts";
import { type Import, moduleFile, pathFrom } from "../code/module.ts";
import { identifier } from "../code/names.ts";
import { type Column, tableFile } from "../code/table.ts";
import type { NewFile } from "../files.ts";
import { type Access, accessOf, describeAccess } from "./access.ts";
import { inputOf } from "./columns.ts";
import { schemaOf } from "./inputs.ts";
import { rowRule } from "./owner.ts";
import { nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { describeRelations } from "./relations.ts";
import { resourceTest } from "./resource-test-code.ts";
import { tableOf } from "./table.ts";

const OPERATIONS = ["list", "view", "create", "update", "delete"];

/**
 * A hash column is nullable, so that the app can set it later. With no writable column, there is no update action. The
 * test of a tenant's resource calls its actions locally.
 */
export function planResource(request: Request, project: Project): Plan {
  const access = accessOf(tableOf("resource", request, project), project);
  const { table, owner } = access;
  const { name, columns } = table;
  if (columns.every(({ role }) => role)) {
    throw badRequest(`A resource needs a field to write: nuncio generate resource ${name} title:text`);
  }
  const others = project.actions.filter((action) => !action.name.startsWith(`${name}:`));
  const file = fileFor("actions", name, others);
  const route = new RegExp(`^/api/${name}(/:[^/]+)?$`);
  const routed = others.filter((action) => action.route && route.test(action.route.path));
  return {
    files: [
      actionsFile(file, access),
      resourceTest(file, access, project),
      tableFile(table, owner && rowRule(table, owner, project)),
    ],
    clashes: [
      ...nameClashes(name, project.tables),
      ...OPERATIONS.flatMap((operation) => nameClashes(`${name}:${operation}`, project.actions)),
      ...routed.map(({ route, source }) => ({ what: `The route ${route?.path}`, source })),
    ],
    migration: `create_${name}`,
    next: [...describeAccess(access, project), ...describeRelations(table)],
  };
}

function actionsFile(file: string, { table, secrets, writable }: Access): NewFile {
  const { exportName, columns, file: schemaFile } = table;
  const listing = (option: string, test: (column: Column) => boolean): Entry => {
    const keys = columns.filter(test).map(({ key }) => key);
    const fits = `  ${option}: ${stringList(keys)},`.length <= LINE_WIDTH;
    return [option, fits ? stringList(keys) : `[\n${indent(keys.map(quote).join(",\n"))},\n]`];
  };
  const isReadable = (column: Column): boolean => !secrets.includes(column);
  const marked = writable
    .filter((column) => !isReadable(column))
    .map((column): Entry => [column.key, schemaOf(inputOf(column))]);
  const options = [
    listing("readable", isReadable),
    listing("writable", (column) => writable.includes(column)),
    listing("filterable", (column) => isReadable(column) && column.type !== "jsonb" && !column.isArray),
  ];
  const imports: Import[] = [
    ["signedIn", "nuncio"],
    ["crudActions", "nuncio/data"],
    [exportName, pathFrom(file, schemaFile)],
  ];
  if (writable.length === 0)
    options.push(["operations", stringList(OPERATIONS.filter((each) => each !== "update"))]);
  if (marked.length > 0) {
    options.push(["validate", multilineObject(marked)]);
    imports.push(["secret", "nuncio"], ["z", "zod"]);
  }
  options.push(["middleware", "[signedIn]"]);
  const actions = identifier(`${exportName}Actions`, "crud");
  return moduleFile(
    file,
    imports,
    `export const ${actions} = crudActions(${exportName}, ${multilineObject(options)});`,
  );
}
