import { createRequire } from "node:module";
import { Command, CommanderError, Option } from "commander";
import { InputError } from "../compiler/input-error.js";
import { withoutCredentials } from "../compiler/readers/text.js";
import { addAssignments, addNames, byteSize, duration, largeCount, wholeNumber } from "./arguments.js";
import { addDeployCommand } from "./deploy.js";
import { exitCodes } from "./exit-codes.js";
import { addInitCommand } from "./init.js";
import { addLogOptions } from "./log-options.js";
import { onOutputError } from "./output-error.js";
import { addSimulateCommand } from "./simulate.js";

const { version, description } = createRequire(import.meta.url)("romlet/package.json");
const seed = wholeNumber(0, 2 ** 32 - 1);

/** Each command is imported only when it is called, so that `run` starts without the compiler. */
function lazily<Arguments extends unknown[]>(
  load: () => Promise<(...args: Arguments) => number | Promise<number>>,
): (...args: Arguments) => Promise<void> {
  return async (...args) => {
    process.exitCode = await (await load())(...args);
  };
}

const program = new Command("romlet")
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(withoutCredentials(text)) });

addInitCommand(program);

program
  .command("compile")
  .description("train a reduced model and write it as a .romlet file")
  .argument("<model>", "the model file, in YAML")
  .requiredOption("-o, --output <file>", "the .romlet file to write")
  .option("--target <name>", "linux, cortex-m4f, cortex-m0 or atmega328p", "linux")
  .option("--flash <size>", "the most flash for the model, such as 64KB (default: the target's budget)", byteSize)
  .option("--ram <size>", "the most RAM for the model, with its stack (default: the target's budget)", byteSize)
  .option("--instructions <count>", "the most machine instructions in its worst step, such as 30000", largeCount)
  .option("--seed <number>", "the seed of the training histories", seed)
  .option("--jobs <number>", "the most threads for truth solves (default: one for each core)", wholeNumber(1, 1024))
  .option("--queue <url>", "hand the truth solves to romlet worker processes, through this Redis server")
  .option("--cache <folder>", "keep truth solves here, to resume after an interruption (default: your cache folder)")
  .option("--no-cache", "neither use nor keep them")
  .action(lazily(async () => (await import("./compile.js")).compileCommand));

program
  .command("worker")
  .description("do the truth solves that compile --queue hands out")
  .requiredOption("--queue <url>", "the Redis server, as redis://host:6379")
  .action(lazily(async () => (await import("./worker.js")).workerCommand));

const run = program
  .command("run")
  .description("step a compiled model through a log or from live sensors, and print its results as CSV")
  .argument("<file>", "a .romlet file")
  .option("--csv <log>", "take readings from a log, or from standard input with -")
  .option("--wiring <file>", "take readings from the sensors in a wiring file, in real time")
  .option("--port <port>", "use the board on this port, which runs Romlet's firmware and holds this model")
  .option("--baud <rate>", "the rate of --port (default: 115200)", wholeNumber(1, 1e8))
  .option("--state <file>", "resume from this file if it exists, and save to it at the end")
  .option("--elapsed <time>", "the time that has passed since the state was saved", duration)
  .option("--steps <number>", "end a live run after this many steps", wholeNumber(1, 1e15))
  .option("--record <log>", "write the live readings to a new log that --csv replays")
  .option("--serve [port]", "show a live page on loopback (default port: 8377)", wholeNumber(0, 65_535))
  .option("--mqtt <url>", "publish each result to this broker")
  .option("--topic <topic>", "the topic to publish to (default: romlet/HOST/MODEL)");
addLogOptions(run).action(lazily(async () => (await import("./run.js")).runCommand));

program
  .command("verify")
  .description("hold a compiled model against the truth model on unseen cases")
  .argument("<model>", "the model file, in YAML")
  .argument("<file>", "the .romlet file compiled from it")
  .option("--report <page>", "also write an HTML page with plots")
  .option("--no-discretisation", "leave the estimate of the time-step and mesh error out of the report")
  .option("--vtk <folder>", "also write fields on the mesh, for ParaView")
  .option("--steps <number>", "about how many steps to take in all", wholeNumber(1, 1e8))
  .option("--seed <number>", "the seed of the cases", seed)
  .action(lazily(async () => (await import("./verify.js")).verifyCommand));

program
  .command("sensors")
  .description("rank positions for a sensor by how much they tell about the outputs")
  .argument("<model>", "the model file, in YAML")
  .option("--among <names...>", "the candidates: outputs, nodes of a network or regions (default: every unknown)")
  .option("--accuracy <number>", "of the new sensors (default: the best that the model declares)", Number)
  .option("--count <number>", "how many positions to list (default: 5)", wholeNumber(1, 1000))
  .option("--json", "print JSON")
  .action(lazily(async () => (await import("./sensors.js")).sensorsCommand));

const another = (text: string, earlier: readonly string[] = []): string[] => [...earlier, text];
const optimize = program
  .command("optimize")
  .description("find the best design under constraints, with proven margins")
  .argument("<model>", "the model file, in YAML")
  .argument("[problem]", "a problem file, in YAML, to which the options add")
  .option("--minimize <formula>", "the objective, in outputs, parameters and inputs")
  .option("--maximize <formula>", "the same, to be made large")
  .option("--subject-to <constraint>", 'such as "junction <= 85"; may be repeated', another)
  .option("--vary <names>", "the parameters and inputs to choose (default: each parameter that is not set)", another)
  .option("--set <name=value>", "hold a parameter or an input at a value; may be repeated", another)
  .option("--horizon <time>", "judge a transient model over this time, with constant readings", duration)
  .option("--csv <log>", "judge it over a log, which gives the other readings")
  .option("--method <name>", "compiled, pod or truth (default: compiled)")
  .option("--json", "print JSON")
  .option("--seed <number>", "the seed of the training and of the starts", seed)
  .option("--jobs <number>", "the most threads for truth solves (default: one for each core)", wholeNumber(1, 1024))
  .option("--cache <folder>", "keep truth solves here (default: your cache folder)")
  .option("--no-cache", "neither use nor keep them");
addLogOptions(optimize).action(lazily(async () => (await import("./optimize.js")).optimizeCommand));

program
  .command("inspect")
  .description("show the ranges, guarantees, sizes and cost of a compiled model")
  .argument("<file>", "a .romlet file")
  .option("--json", "print JSON")
  .action(lazily(async () => (await import("./inspect.js")).inspectCommand));

program
  .command("export")
  .description("write a compiled model as self-contained sources, or as an FMU")
  .argument("<file>", "a .romlet file")
  .addOption(new Option("--to <format>", "what to write").choices(["c", "arduino", "fmu"]).makeOptionMandatory())
  .requiredOption("-o, --output <folder>", "the folder to write them to")
  .action(lazily(async () => (await import("./export.js")).exportCommand));

const fit = program
  .command("fit")
  .description("fit a model's parameters to a measured log, and write a calibrated model file")
  .argument("<model>", "the model file, in YAML")
  .requiredOption("--csv <log>", "the log, or standard input with -; parameters that it has no column for are fitted")
  .option("--set <name=value>", "hold a parameter or an input at this value; may be repeated", addAssignments)
  .option("--unknown <name>", "also fit this input, or this logged parameter, as a constant; may be repeated", addNames)
  .option("--start <name=value>", "a first guess (default: the middle of the range); may be repeated", addAssignments)
  .addOption(
    new Option("--method <name>", "how to search (default: the trust region, where it applies and pays)").choices([
      "trust-region",
      "greedy",
      "full-order",
    ]),
  )
  .option("-o, --output <file>", "the calibrated model file (default: a new MODEL.calibrated.yaml)")
  .option("--report <page>", "the HTML page with the residuals (default: a new one, beside that file)")
  .option("--json", "print JSON");
addLogOptions(fit).action(lazily(async () => (await import("./fit.js")).fitCommand));

addSimulateCommand(program);
addDeployCommand(program);

export async function runProgram(): Promise<void> {
  process.stdout.on("error", onOutputError);
  process.stderr.on("error", () => {});

  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? exitCodes.done : exitCodes.badInput;
    else if (error instanceof InputError) {
      console.error(error.message);
      process.exitCode = exitCodes.badInput;
    } else {
      console.error("This is a fault in Romlet, not in your files:", error);
      process.exitCode = exitCodes.internalFault;
    }
  }
}
