import { badRequest } from "../../core/index.ts";
import type { EpochUnit } from "./convert/times.ts";

/** The flags of `nuncio db import`. Names on the left are the source's: `table` or `table.column`. */
export interface ImportFlags {
  dryRun?: boolean;
  skip?: string[];
  /** Each is `name=new name`. */
  map?: string[];
  /** Each is `table.column=unit`. */
  epoch?: string[];
  timezone?: string;
}

/** The flags, checked. It notices one that names nothing, since a typo would import the wrong thing. */
export class ImportOptions {
  readonly timeZone: string | undefined;
  readonly #given = new Map<string, string>();
  readonly #asked = new Set<string>();

  constructor({ skip = [], map = [], epoch = [], timezone: timeZone }: ImportFlags) {
    for (const name of skip) this.#given.set(`--skip ${name}`, "");
    for (const pair of map) {
      const [, name, to] = /^(.+)=(.+)$/s.exec(pair) ?? [];
      if (!to) throw badRequest("--map takes OLD=NEW for a table, or TABLE.OLD=NEW for a column.");
      this.#given.set(`--map ${name}`, to);
    }
    for (const pair of epoch) {
      const [, name, unit] = /^(.+)=(seconds|milliseconds)$/s.exec(pair) ?? [];
      if (!unit) throw badRequest("--epoch takes TABLE.COLUMN=seconds or TABLE.COLUMN=milliseconds.");
      this.#given.set(`--epoch ${name}`, unit);
    }
    try {
      if (timeZone !== undefined) Temporal.Now.zonedDateTimeISO(timeZone);
    } catch {
      throw badRequest("--timezone takes a name such as Europe/Paris, or an offset such as +02:00.");
    }
    this.timeZone = timeZone;
  }

  #ask(flag: string): string | undefined {
    this.#asked.add(flag);
    return this.#given.get(flag);
  }

  skips(name: string): boolean {
    return this.#ask(`--skip ${name}`) !== undefined;
  }

  mapped(name: string): string | undefined {
    return this.#ask(`--map ${name}`);
  }

  epochOf(name: string): EpochUnit | undefined {
    const unit = this.#ask(`--epoch ${name}`);
    return unit === "seconds" || unit === "milliseconds" ? unit : undefined;
  }

  assertAllUsed(): void {
    const unused = [...this.#given.keys()].filter((flag) => !this.#asked.has(flag));
    if (unused.length === 0) return;
    throw badRequest(
      `${unused.join(", ")}: this applies to nothing in the source. Use the source's own spelling.`,
    );
  }
}
