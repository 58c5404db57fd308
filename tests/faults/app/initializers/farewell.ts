import { sql } from "drizzle-orm";
import { api, type Initializer } from "nuncio";

/** Its row shows that the stores were still open when the initializers stopped. */
export class Farewell implements Initializer {
  name = "farewell";

  async stop() {
    await api.db.db.execute(sql`insert into runs values (${`farewell:${process.pid}`})`);
  }
}
