import { exitCodes } from "./exit-codes.js";

/** Ends the process when standard output fails. A reader that has seen enough, such as `head`, is no fault. */
export function onOutputError(error: NodeJS.ErrnoException): never {
  if (error.code === "EPIPE") process.exit();
  console.error(`cannot write the results: ${error.message}. Check where standard output goes.`);
  process.exit(exitCodes.badInput);
}
