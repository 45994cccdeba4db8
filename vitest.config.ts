import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: {
      "romlet/runtime": source("runtime/index.ts"),
      "romlet/compiler": source("compiler/index.ts"),
      "romlet/firmware-host": source("firmware-host/index.ts"),
    },
  },
  test: {
    include: ["test/**/*.test.ts", "hw-tests/**/*.test.ts"],
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
