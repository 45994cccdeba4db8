// Makes a fresh checkout ready for `npm test` and `npm run demo`: installs the packages if needed, and builds dist/.
import { execSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = new URL("..", import.meta.url);
const run = (command) => execSync(command, { cwd: fileURLToPath(root), stdio: ["ignore", 2, 2] });
const modified = (path) => (existsSync(new URL(path, root)) ? statSync(new URL(path, root)).mtimeMs : 0);

if (modified("node_modules/.package-lock.json") + 2000 < modified("package-lock.json")) {
  run("npm ci --include=dev --ignore-scripts --no-audit --no-fund");
}
run("npm run -s build");
