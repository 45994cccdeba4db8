import { truthModel } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { clamp, draw, jumping, switching } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";

/**
 * Runs a compiled model beside the truth model through one random life: noisy sensors, gaps, a wrong start, restarts,
 * and excursions out of range. Returns what went wrong, and how the steps went.
 */
export function fieldTrial(model, bytes, seed, steps = 400) {
  const random = seededRandom(seed);
  const readings = [...model.parameters, ...model.inputs];
  const sometimes = (chance) => (random() < 0.5 ? chance : 0);
  const [gapChance, restartChance, excursionChance] = [sometimes(0.03), sometimes(0.02), sometimes(0.02)];
  const hold = Math.floor(60 ** random());
  const parameters = switching(
    model,
    () => model.parameters.map((parameter) => draw(parameter, random)),
    () => hold,
  );
  const inputs = jumping(model.inputs, 100 ** random(), random);
  const side = () => (random() < 0.5 ? -0.999999 : 0.999999);
  const errors = readings.map(side);
  const lostFor = readings.map(() => 0);
  const truth = truthModel(model);
  let device = load(bytes);
  let excursion = { left: 0, index: 0, value: 0 };
  const report = { faults: [], statuses: [0, 0, 0, 0, 0, 0], tightest: 0, recoveries: 0 };
  let previous = Status.ok;

  for (let step = 0; step < steps; step++) {
    if (model.time && step > 0 && random() < restartChance) {
      const missed = Math.floor(40 ** random()) - 1;
      for (let k = 0; k < missed; k++) truth.step([...parameters(), ...inputs()]);
      const saved = device.save();
      device = load(bytes);
      if (!device.restore(saved, missed * model.time.step)) report.faults.push(`step ${step}: restore failed`);
    }
    const nominal = [...parameters(), ...inputs()];
    const movable = model.parameters.flatMap(({ fixed }, i) => (fixed ? [] : [i]));
    if (excursion.left === 0 && movable.length > 0 && random() < excursionChance) {
      const index = movable[Math.floor(random() * movable.length)];
      const [low, high] = readings[index].range;
      const value =
        random() < 0.5 ? high + (high - low) * (0.01 + random()) : low - Math.abs(low) * (0.01 + 0.8 * random());
      excursion = { left: Math.floor(20 ** random()), index, value };
    }
    const isOut = excursion.left > 0;
    if (isOut) nominal[excursion.index] = excursion.value;
    const row = [...nominal];
    for (const [i, { accuracy, range }] of readings.entries()) {
      const strays = isOut && i === excursion.index;
      if (random() < 0.02 && !readings[i].fixed && !(readings[i].rate < Infinity)) errors[i] = side();
      if (lostFor[i] <= 0 && random() < gapChance) lostFor[i] = Math.floor(30 ** random());
      const isLost = lostFor[i]-- > 0 && !strays;
      const isDeclared = readings[i].fixed || readings[i].rate < Infinity;
      // Either the truth leaves the range by the sensor's error, or the reading is off and stays in range.
      if (!isLost && !isDeclared) row[i] += errors[i] * accuracy;
      const reading = isDeclared && !strays ? clamp(nominal[i] + errors[i] * accuracy, ...range) : nominal[i];
      device.inputs[i] = isLost ? [Number.NaN, Infinity, -Infinity][step % 3] : reading;
    }
    if (isOut) excursion.left--;
    if (step === 0 && model.time) {
      const together = random() < 0.5 ? side() : undefined;
      truth.reset(truth.initialState(row).map((entry) => entry + (together ?? side()) * model.initial.within));
    }
    const exact = truth.step(row);
    for (const [o, { measured }] of model.outputs.entries()) {
      if (measured) device.inputs[readings.length + o] = exact[o] + side() * measured.accuracy;
    }

    const status = device.step();
    report.statuses[status]++;
    if (previous === Status.outOfRange && status < previous) report.recoveries++;
    previous = status;
    const fault = (text) => report.faults.push(`step ${step}, status ${status}: ${text}`);
    if (status === Status.mismatch) fault("a correct model raised mismatch");
    if (isOut && status < Status.outOfRange) fault("an excursion went unnoticed");
    for (const [o, value] of exact.entries()) {
      const [error, bound] = [Math.abs(value - device.values[o]), device.bounds[o]];
      if (status >= Status.outOfRange) {
        if (status === Status.outOfRange && bound !== Infinity) fault(`a finite bound of ${bound}`);
      } else if (!(error <= bound && bound < Infinity))
        fault(`output ${o} is off by ${error}, with a bound of ${bound}`);
      else report.tightest = Math.max(report.tightest, error / bound);
    }
  }
  return { ...report, hadExcursions: excursionChance > 0 };
}
