import envPaths from "env-paths";
import { readDesignLog } from "../compiler/design/log.js";
import { optimizeAt } from "../compiler/design/optimize.js";
import { problemFormat } from "../compiler/design/schema.js";
import { brokenAtWorst } from "../compiler/design/summary.js";
import { InputError } from "../compiler/input-error.js";
import type { Locate } from "../compiler/model/key-path.js";
import { readModel } from "../compiler/model/read.js";
import { checkFormat } from "../compiler/model/shape.js";
import { readYaml } from "../compiler/model/yaml.js";
import { parseDecimal } from "../compiler/readers/decimal.js";
import { quote } from "../compiler/readers/text.js";
import { exitCodes } from "./exit-codes.js";
import type { LogFlags } from "./log-options.js";
import { printProgress } from "./progress.js";

interface Options extends LogFlags {
  readonly minimize?: string;
  readonly maximize?: string;
  readonly subjectTo?: readonly string[];
  readonly vary?: readonly string[];
  readonly set?: readonly string[];
  readonly horizon?: number;
  readonly method?: string;
  readonly csv?: string;
  readonly json?: boolean;
  readonly seed?: number;
  readonly jobs?: number;
  readonly cache?: string | false;
}

const piecesOf = (texts: readonly string[]): string[] =>
  texts.flatMap((text) => text.split(",")).map((piece) => piece.trim());

function pairOf(text: string): [string, number] {
  const [name, value = "", ...more] = text.split("=");
  const number = parseDecimal(value.trim());
  if (Number.isFinite(number) && more.length === 0) return [name.trim(), number];
  throw new InputError(`${quote(text)} is not NAME=NUMBER. Write it as power=7.5, with a decimal point.`, {
    path: "--set",
  });
}

export async function optimizeCommand(
  path: string,
  problemPath: string | undefined,
  options: Options,
): Promise<number> {
  const { minimize, maximize, subjectTo = [], vary, set = [], horizon, method, csv, json, seed, jobs } = options;
  const { cache = envPaths("romlet", { suffix: "" }).cache } = options;
  if (csv === undefined && (options.resample ?? options.map ?? options.decimal ?? options.timeUnit) !== undefined) {
    throw new InputError("--resample, --map, --decimal and --time-unit are for a log. Name it with --csv.");
  }
  const file = problemPath === undefined ? undefined : readYaml(problemPath);
  const written = checkFormat(problemFormat, file ? file.value : {}, file?.locate ?? (() => ({})));
  const earlier = [written.subject_to ?? []].flat();
  const values = Object.fromEntries(piecesOf(set).map(pairOf));
  const flags = {
    ...((minimize ?? maximize) !== undefined && { minimize, maximize }),
    ...(vary && { vary: piecesOf(vary) }),
    ...(horizon !== undefined && { horizon }),
    ...(method !== undefined && { method }),
  };
  const locate: Locate = (...keys) => {
    const [key, entry] = keys;
    if (key === undefined) return file?.locate() ?? {};
    const isFlag =
      key in flags ||
      (key === "set" && String(entry) in values) ||
      (key === "subject_to" && Number(entry) >= earlier.length);
    return file && !isFlag ? file.locate(...keys) : { path: `--${String(key).replace("_", "-")}` };
  };
  const merged = { ...written, ...flags, subject_to: [...earlier, ...subjectTo], set: { ...written.set, ...values } };
  const problem = checkFormat(problemFormat, merged, locate);
  const model = readModel(path);
  const log =
    csv === undefined ? undefined : readDesignLog(csv, model, problem, { ...options, onMessage: console.error });
  const settings = { log, seed, jobs, cache: cache === false ? undefined : cache, onProgress: printProgress };
  const result = await optimizeAt(model, problem, settings, locate);
  process.stdout.write(json ? `${JSON.stringify(result, undefined, 2)}\n` : result.summary);
  return result.feasible && brokenAtWorst(result).length === 0 ? exitCodes.done : exitCodes.checkFailed;
}
