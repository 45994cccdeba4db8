import { binary, type Expression, variablesOf } from "../expression/expression.js";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import type { Model, Parameter, Reading } from "../model/model.js";
import { horizonSteps } from "../model/site-term.js";
import { quote } from "../readers/text.js";
import { pointOf } from "../verify/history.js";
import { type Formula, FormulaReader } from "./formula.js";
import { checkInRange, findReading, logRows, type Rows, readingsOf, sweepRows } from "./rows.js";
import type { CheckedProblem } from "./schema.js";

/** The objective, to be minimised, or a constraint, which holds where it is at most 0. */
export interface Goal extends Formula {
  readonly text: string;
  readonly usesOutputs: boolean;
}

/** A reading that may be off by `radius`. */
export interface Doubt {
  readonly index: number;
  readonly radius: number;
}

export interface Problem {
  /** With only the outputs that occur. */
  readonly model: Model;
  readonly settings: CheckedProblem;
  /** The objective, then the constraints. */
  readonly goals: readonly Goal[];
  /** What is varied. Each range leaves room for the reading's doubts. */
  readonly variables: readonly ((Reading | Parameter) & { readonly index: number })[];
  /** All readings at the start. */
  readonly start: readonly number[];
  readonly rows: Rows;
  /** Each of these is off by itself. */
  readonly box: readonly Doubt[];
  /** These are off together, within an ellipsoid. */
  readonly ball: readonly Doubt[];
}

const mostSteps = 1e6;

export const listOf = (texts: string | readonly string[] | undefined): string[] => [texts ?? []].flat();

export function checkProblem(
  whole: Model,
  settings: CheckedProblem,
  log: Readonly<Record<string, ArrayLike<number>>> | undefined,
  locate: Locate,
): Problem {
  const readings = readingsOf(whole);
  const rows = rowsOf(whole, settings, log, locate);
  const used = new Set(goalsOf(whole, settings, rows, locate).flatMap((goal) => goal.variables));
  const entriesOf = (
    key: "set" | "start" | "tolerances" | "uncertain",
  ): { index: number; value: number; place: Place }[] =>
    Object.entries(settings[key] ?? {}).map(([name, value]) => {
      const place = locate(key, name);
      const index = findReading(whole, name, place);
      if (!rows.columns.has(index)) return { index, value, place };
      throw new InputError(
        `"${name}" comes from the sweep or the log, so it cannot be under "${key}". Remove it.`,
        place,
      );
    });
  const set = new Map(entriesOf("set").map(({ index, value }) => [index, value]));
  const isFree = (index: number): boolean => !set.has(index) && !rows.columns.has(index);
  const varied =
    settings.vary === undefined
      ? [...whole.parameters.keys()].filter(isFree)
      : [...new Set(listOf(settings.vary).map((name) => findReading(whole, name, locate("vary"))))];
  for (const [index, { name }] of readings.entries()) {
    if (varied.includes(index) === isFree(index)) continue;
    if (!isFree(index)) throw new InputError(`"${name}" is varied, but also given. Choose one.`, locate("vary"));
    throw new InputError(
      `"${name}" has no value. Give one with "set", take it from a log, or "vary" it.`,
      locate("set"),
    );
  }
  if (varied.length === 0) {
    throw new InputError('nothing is left to vary. Name a parameter or an input under "vary".', locate("vary"));
  }
  const [box, ball] = (["tolerances", "uncertain"] as const).map((key) =>
    entriesOf(key).map(({ index, value }) => ({ index, radius: value })),
  );
  const twice = box.find(({ index }) => ball.some((other) => other.index === index));
  if (twice) {
    const { name } = readings[twice.index];
    throw new InputError(`"${name}" is under "tolerances" and "uncertain". Keep one.`, locate("uncertain", name));
  }
  const radiusOf = (index: number): number => [...box, ...ball].find((doubt) => doubt.index === index)?.radius ?? 0;
  for (const { index, value, place } of entriesOf("set"))
    for (const sign of [-1, 1]) checkInRange(whole, index, value + sign * radiusOf(index), place);
  const variables = varied.map((index) => {
    const { name, range } = readings[index];
    const [low, high] = [range[0] + radiusOf(index), range[1] - radiusOf(index)];
    if (low <= high) return { ...readings[index], index, range: [low, high] as const };
    throw new InputError(`"${name}" may be off by more than half its range. Widen the range.`, readings[index].place);
  });
  const start = readings.map(
    (reading, index) => set.get(index) ?? rows.columns.get(index)?.[0] ?? pointOf(reading, 0.5),
  );
  for (const { index, value, place } of entriesOf("start")) {
    if (!varied.includes(index)) throw new InputError(`"${readings[index].name}" is not varied. Use "set".`, place);
    checkInRange(whole, index, value, place);
    start[index] = value;
  }
  const model = withOutputs(whole, (o) => used.has(readings.length + o));
  if (model.outputs.length === 0) {
    throw new InputError("neither the objective nor a constraint uses an output of the model. Add one.", locate());
  }
  return { model, settings, goals: goalsOf(model, settings, rows, locate), variables, start, rows, box, ball };
}

/** A complex output stays whole if either of its parts is used. */
function withOutputs(model: Model, isUsed: (output: number) => boolean): Model {
  const { complex, outputs } = model;
  if (complex === undefined) return { ...model, outputs: outputs.filter((_, o) => isUsed(o)) };
  const stays = (pair: number): boolean => isUsed(2 * pair) || isUsed(2 * pair + 1);
  return {
    ...model,
    complex: { ...complex, outputs: complex.outputs.filter((_, pair) => stays(pair)) },
    outputs: outputs.filter((_, o) => stays(o >> 1)),
  };
}

function rowsOf(
  model: Model,
  { sweep, horizon }: CheckedProblem,
  log: Readonly<Record<string, ArrayLike<number>>> | undefined,
  locate: Locate,
): Rows {
  const [given, other] = Object.entries({ log, sweep, horizon }).flatMap(([key, value]) => (value ? key : []));
  if (other) throw new InputError(`the ${given} and the ${other} both give the rows. Keep one.`, locate(other));
  if (sweep) return sweepRows(model, sweep, (...keys) => locate("sweep", ...keys));
  const { time } = model;
  if (time === undefined) {
    if (horizon) throw new InputError("a steady model has no horizon. Remove it.", locate("horizon"));
    return log ? logRows(model, log) : { count: 1, columns: new Map() };
  }
  if (!log && (horizon ?? time.horizon) === undefined) {
    throw new InputError('a transient model needs a run to judge. Give a "horizon" or a log.', locate());
  }
  const rows = log
    ? logRows(model, log)
    : { count: horizonSteps({ time: { ...time, horizon: horizon ?? time.horizon } }), columns: new Map() };
  const most = Math.min(mostSteps, horizonSteps(model));
  if (rows.count >= 1 && rows.count <= most) return rows;
  const fault = `the run has ${rows.count} steps of ${time.step}, and may have 1 to ${most}`;
  throw new InputError(`${fault}. Change its length, or the model's "time".`, locate("horizon"));
}

function goalsOf(model: Model, settings: CheckedProblem, rows: Rows, locate: Locate): Goal[] {
  const firstOutput = readingsOf(model).length;
  const names = [...readingsOf(model), ...model.outputs].map(({ name }) => name);
  const complexNames = model.complex?.outputs.map(({ name }) => name);
  const changes = (e: Expression): boolean =>
    rows.count > 1 && variablesOf(e).some((i) => rows.columns.has(i) || (i >= firstOutput && i < names.length));
  const goalOf = (text: string, formula: Formula): Goal => ({
    ...formula,
    text: text.trim(),
    usesOutputs: formula.variables.some((index) => index >= firstOutput),
  });

  const { minimize, maximize } = settings;
  const text = minimize ?? maximize;
  const place = locate(maximize === undefined ? "minimize" : "maximize");
  if (text === undefined || (minimize !== undefined && maximize !== undefined)) {
    throw new InputError('give one objective, with "minimize" or "maximize".', place);
  }
  const reader = new FormulaReader(names, place, complexNames);
  const operand = reader.read(text);
  if (changes(operand)) {
    throw new InputError(
      `${quote(text)} changes from row to row. Put it in max( ), min( ), mean( ) or final( ).`,
      place,
    );
  }
  const objective = goalOf(text, reader.finish(maximize === undefined ? operand : { kind: "negate", operand }));

  const constraints = listOf(settings.subject_to).flatMap((written, k) => {
    const at = locate("subject_to", k);
    const pieces = written.split(/(<=|>=|≤|≥)/);
    if (pieces.length < 3 || pieces.some((piece, i) => i % 2 === 0 && /[<>=]/.test(piece))) {
      const cure = 'Compare with <= or >=, as in "peak <= 85". For an equality, give a band: "84.9 <= peak <= 85.1".';
      throw new InputError(`${quote(written)} is not a constraint. ${cure}`, at);
    }
    return Array.from({ length: pieces.length >> 1 }, (_, i) => {
      const [left, sign, right] = pieces.slice(2 * i);
      const own = new FormulaReader(names, at, complexNames);
      const [a, b] = [own.read(left), own.read(right)];
      const excess = sign === "<=" || sign === "≤" ? binary("-", a, b) : binary("-", b, a);
      return goalOf(left + sign + right, own.finish(changes(excess) ? own.reduce("max", excess) : excess));
    });
  });
  return [objective, ...constraints];
}
