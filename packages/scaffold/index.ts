export { type NewFile, takenPaths, writeFiles } from "./files.ts";
export { writeApp } from "./new/app.ts";
export { chooseInstaller, type Installer, install } from "./new/installer.ts";
