import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Whether the app was made with users. It then types its sessions, and generated code must give a `userId`. */
export function hasUsers(root: string): boolean {
  const file = join(root, "current-user.ts");
  return existsSync(file) && readFileSync(file, "utf8").includes("userId: number");
}
