import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../shared", import.meta.url));

/** Public benchmark data may lie beside the checkout. Tests that read it are skipped where it does not. */
export const hasSharedData = existsSync(join(root, "data"));

export const sharedPath = (...parts: string[]): string => join(root, ...parts);
