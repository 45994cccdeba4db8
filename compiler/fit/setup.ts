import { identity, sum, type Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model, Parameter, Reading } from "../model/model.js";
import { listNames } from "../readers/text.js";
import { type Measurements, mostSteps } from "./measurements.js";
import type { Problem, Sensor, Unknown } from "./problem.js";
import { type RoleOptions, readingsOf, rolesOf } from "./roles.js";

export interface Setup {
  readonly problem: Problem;
  /** How many measurements there are. */
  readonly readings: number;
  /** What was made of the log, for the user to read. */
  readonly notes: readonly string[];
}

/** Up to this many unknowns, an uncertain start is fitted for each. Beyond, they share one offset. */
const mostOwnStarts = 8;

const present = (column: Vector): Vector => column.filter((entry) => !Number.isNaN(entry));

/** A gap holds the reading before it, or at the beginning the first one. */
function withoutGaps(column: Vector): Vector {
  let last = present(column)[0];
  return column.map((entry) => {
    if (!Number.isNaN(entry)) last = entry;
    return last;
  });
}

function spreadOf(readings: Vector): number {
  const values = present(readings);
  const mean = sum(values) / values.length;
  const deviation = Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / values.length);
  return Math.max(deviation, 1e-3 * Math.abs(mean)) || 1;
}

/**
 * Sensors count by their declared accuracies, or else equally if they share a unit, or else by the spread of their
 * readings. A fit that is off by that spread costs ½.
 */
function weighed(model: Model, columns: readonly Omit<Sensor, "scale">[]): { sensors: Sensor[]; rule: string } {
  const outputs = columns.map(({ output }) => model.outputs[output]);
  const spreads = columns.map(({ readings }) => spreadOf(readings));
  const accuracies = outputs.map(({ measured }) => measured?.accuracy ?? 0);
  const [sizes, rule] = accuracies.every((accuracy) => accuracy > 0)
    ? [accuracies, "by their accuracies"]
    : outputs.every(({ unit }) => unit === outputs[0].unit)
      ? [outputs.map(() => 1), "equally"]
      : [spreads, "by the spread of their readings, as their units differ"];
  const total = sum(columns.map(({ readings }, s) => present(readings).length * (spreads[s] / sizes[s]) ** 2));
  return { sensors: columns.map((column, s) => ({ ...column, scale: sizes[s] * Math.sqrt(total) })), rule };
}

function columnsOf(log: Measurements): { length: number; columnOf: (name: string) => Vector | undefined } {
  const [first, ...others] = Object.entries(log);
  const length = first?.[1].length ?? 0;
  const odd = others.find(([, column]) => column.length !== length);
  if (odd) {
    throw new InputError(
      `"${first[0]}" has ${length} entries, but "${odd[0]}" has ${odd[1].length}. Give one for each step.`,
    );
  }
  if (length > mostSteps) throw new InputError(`the log has ${length} steps. Fit at most ${mostSteps} of them.`);
  return {
    length,
    columnOf: (name) => {
      if (!Object.hasOwn(log, name)) return undefined;
      const column = Float64Array.from(log[name], (entry) => (Number.isFinite(entry) ? entry : Number.NaN));
      return present(column).length > 0 ? column : undefined;
    },
  };
}

/** Decides what is read, held and fitted. The problem's model covers every value that the log has. */
export function setUp(model: Model, log: Measurements, options: RoleOptions): Setup {
  const roles = rolesOf(model, options);
  const { length, columnOf } = columnsOf(log);
  const notes: string[] = [];
  const unknowns: Unknown[] = [];
  const logged: string[] = [];
  const constant = (value: number): Vector => new Float64Array(length).fill(value);
  const unknownOf = (reading: Reading | Parameter, slot: number): Vector => {
    const [low, high] = reading.range;
    if (low < high) unknowns.push({ scale: "linear", fixed: true, rate: Infinity, ...reading, slot });
    return constant(low);
  };

  const columns = readingsOf(model).map((reading, slot): Vector => {
    const { name, range, place } = reading;
    const role = roles.get(slot);
    if (typeof role === "number") return constant(role);
    const column = role === undefined ? columnOf(name) : undefined;
    if (column === undefined) {
      if (role === "unknown" || slot < model.parameters.length) return unknownOf(reading, slot);
      const cure = `Give it with --set ${name}=VALUE, or fit it as a constant with --unknown ${name}.`;
      throw new InputError(`the log has no reading of the input "${name}". ${cure}`, place);
    }
    if (slot < model.parameters.length) logged.push(name);
    const gaps = length - present(column).length;
    if (gaps > 0) notes.push(`"${name}" is missing in ${gaps} of ${length} steps, where its last reading is held.`);
    const beyond = column.filter((value) => value < range[0] || value > range[1]).length;
    if (beyond > 0) notes.push(`"${name}" is outside its range in ${beyond} of ${length} steps, and is taken as read.`);
    return withoutGaps(column);
  });
  if (logged.length > 0) notes.unshift(`Taken from the log, and not fitted: ${listNames(logged)}.`);
  if (unknowns.length === 0) {
    const cure = model.constants
      ? 'Remove the "value" of each parameter to fit, or fit the original file.'
      : logged.length > 0
        ? `Name those to fit with --unknown, as in --unknown ${logged[0]}.`
        : 'Declare what is not known under "parameters", with a range.';
    const fault = "there is nothing to fit: a parameter is fitted if it has a range, and neither a column nor a value";
    throw new InputError(`${fault}. ${cure}`, model.place);
  }

  const { size } = model.system;
  const { within, place } = model.initial;
  const shapes = within === 0 ? [] : size <= mostOwnStarts ? identity(size) : [new Float64Array(size).fill(1)];
  for (const j of shapes.keys()) {
    const name = shapes.length === 1 ? "start" : `start ${j + 1}`;
    columns.push(unknownOf({ name, range: [-within, within], accuracy: 0, place }, columns.length));
  }

  const measured = model.outputs.flatMap(({ name }, output) => {
    const readings = columnOf(`${name}_measured`) ?? columnOf(name);
    return readings ? [{ output, readings }] : [];
  });
  const readings = sum(measured.map((sensor) => present(sensor.readings).length));
  if (measured.length === 0) {
    const { name } = model.outputs[0];
    throw new InputError(`the log has no reading of any output. Add a column such as "${name}" or "${name}_measured".`);
  }
  const { sensors, rule } = weighed(model, measured);
  if (sensors.length > 1) notes.push(`The sensors count ${rule}.`);

  const parameters = model.parameters.map((parameter, slot): Parameter => {
    const [low, high] = [Math.min, Math.max].map((pick) => columns[slot].reduce((a, b) => pick(a, b)));
    const range = [Math.min(low, parameter.range[0]), Math.max(high, parameter.range[1])] as const;
    return { ...parameter, range, scale: range[0] > 0 ? parameter.scale : "linear", accuracy: 0, fixed: low === high };
  });
  const rows = Array.from({ length }, (_, k) => columns.map((column) => column[k]));
  return { problem: { model: { ...model, parameters }, rows, unknowns, sensors, shapes, prior: [] }, readings, notes };
}
