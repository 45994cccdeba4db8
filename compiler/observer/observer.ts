import { interpreted } from "../../runtime/engine.js";
import type { Metadata, OutputInfo } from "../../runtime/metadata.js";
import type { Program } from "../../runtime/program.js";
import { compiled } from "../../runtime/wasm/engine.js";
import { variablesOf } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { overruns } from "../program/budget.js";
import { programCost } from "../program/cost.js";
import { inSequence } from "../program/sequence.js";
import { listNames } from "../readers/text.js";
import { type Context, expected, type Trained } from "../reduction/training.js";
import { seededRandom } from "../verify/random.js";
import { designOf } from "./design.js";
import { filterProgram, lifetimesOf } from "./filter.js";
import { estimatesOf, isTracked, trackedOf } from "./settings.js";
import { type Surrogate, surrogateOf } from "./surrogate.js";

/** The filter's basis grows until it takes this share of a budget. */
const budgetShare = 0.6;
const longestTrial = 50_000;

export function checkLinear({ nonaffine, complex, place }: Model, what: string): void {
  if (complex !== undefined) {
    throw new InputError(
      `${what} needs a real model, and this one is complex. Use one in time, or a steady one.`,
      place,
    );
  }
  if (nonaffine === undefined) return;
  const fault = `${what} needs a linear model, but this value depends on time or on the field, or mixes parameters with position`;
  throw new InputError(`${fault}. Give it a typical value, or make it a parameter.`, nonaffine[0].place);
}

export function checkObservable(model: Model): void {
  const { observer, outputs, system } = model;
  if (observer === undefined) return;
  checkLinear(model, "an observer");
  if (outputs.every(({ measured }) => measured === undefined)) {
    const cure = 'Add "measured: { accuracy: ... }" to each output that a sensor reads.';
    throw new InputError(`the model has an observer, but no measured output. ${cure}`, observer.place);
  }
  const terms = [...system.stiffness, ...system.mass, ...system.load, ...outputs.flatMap(({ direct = [] }) => direct)];
  const used = new Set(terms.flatMap(({ times }) => variablesOf(times)));
  for (const { name, range, index, place } of trackedOf(model)) {
    if (range[0] === range[1])
      throw new InputError(`"${name}" is tracked, but its range is one value. Widen it.`, place);
    if (!used.has(index)) {
      throw new InputError(`nothing depends on "${name}", so no sensor can tell it. Remove it from "track".`, place);
    }
  }
}

/** The largest bounds of the certified program while it lacks the tracked parameters, with the rest held at their ends. */
function blindBounds({ model, channels, longest }: Surrogate, program: Program): number[] {
  const { memory, starts, entries, handle } = compiled(program) ?? interpreted(program);
  const bounds = model.outputs.map(() => 0);
  for (const share of [0, 1]) {
    const parameters = model.parameters.map((each) => (isTracked(model, each) ? Number.NaN : each.range[share]));
    const inputs = model.inputs.map(({ origin = 0 }, i) => origin + channels[i].reach);
    entries.reset(handle);
    for (let k = 0; k < Math.min(1 + 10 * longest, longestTrial); k++) {
      memory.fill(Number.NaN, starts.inputs, starts.inputs + program.lengths.inputs);
      memory.set([...parameters, ...inputs], starts.inputs);
      memory.fill(Infinity, starts.bounds, starts.bounds + bounds.length);
      entries.step(handle);
      for (const o of bounds.keys()) bounds[o] = Math.max(bounds[o], memory[starts.bounds + o]);
    }
  }
  return bounds;
}

const figure = (x: number): number => Number(x.toPrecision(3));

function notesOn(surrogate: Surrogate, size: number): string[] {
  const { model } = surrogate;
  const { memory, drift } = lifetimesOf(surrogate);
  const step = model.time?.step ?? 1;
  const tracked = listNames(trackedOf(model).map(({ name }) => name));
  const observer = `The observer has a basis of ${size}, and takes a disturbance to last for ${figure(memory * step)}.`;
  if (trackedOf(model).length === 0) return [`${observer} Its outputs, NAME_corrected, are estimates.`];
  return [
    `${observer} It tracks ${tracked}, with a drift time of ${figure(drift * step)}. Its outputs are estimates.`,
    `The certified outputs have no reading of ${tracked}. Their bounds cover the whole range, so they are wide: read NAME_corrected.`,
  ];
}

/** Designs the filter, trains the certified model within what that leaves of the budget, and joins the two. */
export async function trainObserved(
  model: Model,
  context: Context,
  train: (context: Context) => Promise<Trained>,
): Promise<Trained> {
  const { target, seed, report } = context;
  const random = seededRandom(seed);
  const surrogate = surrogateOf(model, random);
  const [flash, ram, instructions] = [target.flash, target.ram, target.instructions].map(
    (limit) => budgetShare * limit,
  );
  const allowance = { flash, ram, instructions };
  const design = designOf(
    surrogate,
    random,
    (each) => overruns(programCost(filterProgram(surrogate, each, target.precision), target), allowance).length === 0,
  );
  const filter = filterProgram(surrogate, design, target.precision);
  const notes = notesOn(surrogate, design.system.size);
  for (const message of notes) report({ stage: "observer", message });
  let next = 0;
  const sources = [
    ...model.parameters.map((each) => (isTracked(model, each) ? undefined : next++)),
    ...[...model.inputs, ...model.outputs.filter(({ measured }) => measured)].map(() => next++),
  ];
  const complete = (program: Program): Program => inSequence(program, filter, sources);
  const trained = await train({ ...context, target: { ...target, complete } });

  const certified = trained.candidate.program();
  const blind = trackedOf(model).length > 0 ? blindBounds(surrogate, certified) : [];
  const outlooks = trained.candidate.outlooks.map((outlook, o) => ({
    ...outlook,
    sensors: Math.max(outlook.sensors, (blind[o] ?? 0) - expected(outlook)),
  }));
  return {
    ...trained,
    method: `${trained.method}, and a Kalman filter`,
    candidate: { ...trained.candidate, outlooks, program: () => complete(certified) },
    notes: [...trained.notes, ...notes],
  };
}

/** What a file says of a model with an observer: tracked parameters are no readings, and the estimates follow the outputs. */
export function withEstimates(model: Model, metadata: Metadata): Metadata {
  if (model.observer === undefined) return metadata;
  const tracked = metadata.parameters.filter((each) => isTracked(model, each));
  const ranges = tracked.map(({ name, range }) => `${name} from ${range[0]} to ${range[1]}`);
  const condition = tracked.length > 0 ? `for any ${ranges.join(" and ")}` : undefined;
  return {
    ...metadata,
    parameters: metadata.parameters.filter((each) => !tracked.includes(each)),
    tracked,
    outputs: [
      ...metadata.outputs.map((output) => ({ condition, ...output })),
      ...estimatesOf(model).map((output): OutputInfo => ({ ...output, guarantee: "estimate" })),
    ],
  };
}
