import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { type Connection, createConnection } from "mysql2/promise";
import { MARIADBD, PATH } from "../../../tests/programs.fixture.ts";
import { freePort } from "../../../tests/redis-server.fixture.ts";

export interface Mariadb extends AsyncDisposable {
  /** For an account that may only read, with the password `s3cr3t`. Add a database's name. */
  url: string;
  admin: Connection;
}

/** A MariaDB server of the caller's own, on a free port and in a temporary folder. */
export async function startMariadb(): Promise<Mariadb> {
  const dir = mkdtempSync(join(tmpdir(), "nuncio-mariadb-"));
  const [socketPath, log, port] = [join(dir, "socket"), join(dir, "log"), freePort()];
  const flags = [
    "--no-defaults",
    `--datadir=${join(dir, "data")}`,
    "--innodb-log-file-size=16M",
    "--innodb-flush-log-at-trx-commit=0",
  ];
  const install = ["--auth-root-authentication-method=normal", "--skip-test-db", "--skip-name-resolve"];
  await Bun.$`mariadb-install-db ${flags} ${install}`.env({ PATH }).quiet();
  const place = [
    "--bind-address=127.0.0.1",
    `--port=${port}`,
    `--socket=${socketPath}`,
    `--log-error=${log}`,
  ];
  // Not UTC, so that a reader which took the server's zone would be found out.
  const rest = [`--user=${userInfo().username}`, "--default-time-zone=+05:00"];
  const server = Bun.spawn([`${MARIADBD}`, ...flags, ...place, ...rest], {
    stdio: ["ignore", "ignore", "ignore"],
  });
  const connect = () =>
    createConnection({ socketPath, user: "root", multipleStatements: true }).catch(() => undefined);

  let admin = await connect();
  while (!admin) {
    if (server.exitCode !== null) throw new Error(`MariaDB did not start:\n${readFileSync(log, "utf8")}`);
    await Bun.sleep(25);
    admin = await connect();
  }
  await admin.query("create user reader identified by 's3cr3t'; grant select on *.* to reader");
  return {
    url: `mysql://reader:s3cr3t@127.0.0.1:${port}/`,
    admin,
    async [Symbol.asyncDispose]() {
      admin.destroy();
      server.kill("SIGKILL");
      await server.exited;
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
