// The entry point `nuncio/data`. Each part is usable alone.

export { watchTables } from "../stores/db/index.ts";
export { encrypted, encryptedEquals } from "./columns/encryption/encrypted.ts";
export { jsonIs, jsonPath } from "./columns/json/paths.ts";
export { typedJson } from "./columns/json/typed-json.ts";
export { increment, jsonUpdate } from "./columns/json/update.ts";
export { amountOf, compareMoney, currencyOf, type Money, money, moneyIs, sumMoney } from "./columns/money.ts";
export { schemaOf } from "./columns/rich-column.ts";
export { crudActions } from "./crud/crud-actions.ts";
export { cursorInputs } from "./cursors/cursor-inputs.ts";
export { type CursorPage, paginateByCursor } from "./cursors/paginate-by-cursor.ts";
export { filterInputs } from "./filters/filter-inputs.ts";
export { allowedRows, restrictRows } from "./ownership/restrict-rows.ts";
export { type Polymorphic, polymorphic } from "./relations/polymorphic.ts";
export { tenant } from "./tenants/middleware.ts";
export {
  createTenant,
  currentTenant,
  dropTenant,
  listTenants,
  tenantSchema,
  withoutTenant,
  withTenant,
} from "./tenants/tenants.ts";
