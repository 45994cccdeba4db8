import { type TestContext, test } from "vitest";
import { missingTools, type Toolchain } from "./tools.js";

/** Declares tests that need a toolchain. Without it each is skipped by name, or fails if CI is set. */
export function testWith(
  toolchain: Toolchain,
): (name: string, body: (context: TestContext) => void | Promise<void>) => void {
  const missing = missingTools(toolchain).join(", ");
  return (name, body) => {
    if (missing === "") {
      test(name, body);
    } else if (process.env.CI) {
      test(name, () => {
        throw new Error(`CI is set, so this test may not be skipped. Install ${missing}.`);
      });
    } else {
      process.stderr.write(`Skipped, ${missing} not found: ${name}\n`);
      test.skip(name, body);
    }
  };
}
