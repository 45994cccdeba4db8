import { lstatSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Command } from "commander";
import { InputError } from "../compiler/input-error.js";
import { fileError } from "../compiler/readers/file.js";

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("write a commented model file from a mesh's groups or a MATLAB file's variables")
    .argument("<file>", "a Gmsh mesh or a MATLAB file")
    .option("-o, --output <model>", "the new model file, or - for standard output", "model.yaml")
    .option("--frequency", "for a MATLAB file: a model of the response to sines, in place of one in time")
    .action(initCommand);
}

async function initCommand(
  path: string,
  { output, frequency }: { readonly output: string; readonly frequency?: boolean },
): Promise<void> {
  const { modelTemplate } = await import("../compiler/model/template-choice.js");
  if (output === "-") {
    process.stdout.write(modelTemplate(path, ".", frequency));
    return;
  }
  try {
    if (lstatSync(output, { throwIfNoEntry: false })) {
      throw new InputError(`${output} exists, and is left as it is. Choose another name with -o.`);
    }
    writeFileSync(output, modelTemplate(path, dirname(output), frequency), { flag: "wx" });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).syscall === undefined ? error : fileError(error, "write", output);
  }
  console.error(`Wrote ${output}. Check its values, then run: romlet compile ${output} -o model.romlet`);
}
