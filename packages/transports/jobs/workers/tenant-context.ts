import { type Tenant, useService } from "../../../core/index.ts";
import { tenantsKey } from "../../../stores/db/index.ts";
import type { JobContext } from "../host.ts";

/** A job's tenant is stored like a plugin's context, so a worker without support for tenants does not run the job. */
export const TENANT_CONTEXT = "nuncio:tenant";

export const tenantContext: Pick<JobContext, "restore"> = {
  restore(value, next) {
    const { name, key } = value as Tenant; // It is what was saved under this name.
    return useService(tenantsKey).enter(name, next, key);
  },
};
