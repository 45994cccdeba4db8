import type { Program } from "../../../runtime/program.js";
import { Status } from "../../../runtime/status.js";
import { checkRepresentable } from "../../affine/box.js";
import { largest, sum } from "../../dense/vector.js";
import { emitAtoms, emitStrengths, whenChanged } from "../../device/coefficients.js";
import { type Ball, builderFor, isFiniteValue, Sensors, toleranceOf } from "../../device/readings.js";
import { emitMismatch } from "../../device/results.js";
import type { DeviceInterval } from "../../expression/device.js";
import type { Builder } from "../../program/builder.js";
import { denseMatrix, entryCount, symmetricMatrix } from "../../program/matrix.js";
import type { Value } from "../../program/value.js";
import { powerOfTwoAbove } from "../../rounding/offline.js";
import { constantAbove, Upper } from "../../rounding/upper.js";
import { constantPart, type Form, type Reduced, sides } from "./forms.js";
import { seeksEnergy } from "./goals.js";
import type { Expansion, Term } from "./terms.js";

/** The upper end of each coefficient that varies. Every term is semidefinite, so the form can only grow by that. */
function upperCoefficients(p: Builder, { atoms }: Expansion, terms: readonly Term[], enclosed: DeviceInterval): Value {
  const { down, up } = p.precision;
  const varying = terms.flatMap(({ atom, sign, unit }) => (atom === undefined ? [] : [{ atom, sign, unit }]));
  const ends = p.concat(varying.map(({ atom, sign }) => (sign > 0 ? enclosed.high : enclosed.low).at(atom)));
  const [lows, highs] = [
    varying.map(({ atom }) => down(atoms[atom].range.low)),
    varying.map(({ atom }) => up(atoms[atom].range.high)),
  ];
  // Only a reading out of range is clamped. It has no bound, but should have a value.
  return ends
    .max(p.constant(lows))
    .min(p.constant(highs))
    .times(p.constant(varying.map(({ sign, unit }) => sign / unit)));
}

/** Minimises a form for each port in turn. Returns its bilinear form on every two of those states, and bounds on the errors. */
function emitForm(
  p: Builder,
  form: Form,
  terms: readonly Term[],
  coefficients: Value,
): { products: Value; errors: Upper } {
  const { size, matrices, slacks, couplingSlacks } = form;
  const count = couplingSlacks.length;
  const n = size + count;
  const { smallestNormal, unitRoundoff } = p.precision;
  const varying = [...terms.keys()].filter((q) => terms[q].atom !== undefined);

  const matrix = symmetricMatrix(n, p.variable(entryCount("symmetric", n, n)));
  const constant = constantPart(form, terms);
  matrix.entries.set(p.constantMatrix("symmetric", n, n, (i, j) => constant[i][j]).entries);
  for (const [k, q] of varying.entries()) {
    p.addScaled(
      matrix.entries,
      p.constantMatrix("symmetric", n, n, (i, j) => matrices[q][i][j]).entries,
      coefficients.at(k),
    );
  }
  const factor = symmetricMatrix(size, p.variable(entryCount("symmetric", size, size)));
  factor.entries.set(matrix.entries.slice(0, factor.entries.length));
  p.factorSymmetric(factor);

  const states = p.variable(count * n);
  states.set(0);
  p.repeat(count, (port) => {
    const state = p.variable(n);
    state.set(0);
    state.slice(size).store(port, 1);
    state.slice(0, size).set(p.solveSymmetric(factor, p.product(matrix, state).slice(0, size)).negated());
    states.store(port, state);
  });

  const underflow = (n + 4 * terms.length + 4) * smallestNormal;
  const fixed = constant.map(
    (_, i) => underflow + sum(terms.map(({ atom }, q) => (atom === undefined ? slacks[q][i] : 0))),
  );
  const roots = Upper.magnitude(p, coefficients)
    .plus(smallestNormal / unitRoundoff)
    .weighed(constant.map((_, i) => varying.map((q) => slacks[q][i])))
    .plus(Upper.constant(p, fixed))
    .sqrt();
  const magnitudes = denseMatrix(count, n, states.abs());
  const sizes = roots.weighedBy(magnitudes).plus(Math.sqrt(underflow)).settled();
  const couplings = p.constantMatrix("dense", count, n, (j, i) => constantAbove(p.precision, couplingSlacks[j][i]));
  const [products, errors] = [p.variable(count * count), p.variable(count * count)];
  products.set(0);
  errors.set(0);
  p.repeat(count, (port) => {
    products.store(port, p.product(denseMatrix(count, n, states), p.product(matrix, states.lookUp(port, n))));
    const parts = [new Upper(p, sizes).times(new Upper(p, sizes.lookUp(port)))];
    if (couplingSlacks.some((row) => largest(row) > 0)) {
      parts.push(
        new Upper(p, magnitudes.entries.lookUp(port, n)).weighedBy(couplings),
        new Upper(p, couplings.entries.lookUp(port, n)).weighedBy(magnitudes),
      );
    }
    errors.store(port, Upper.total(p, parts).settled());
  });
  return { products, errors: new Upper(p, errors) };
}

/**
 * With U and L the two forms and η² = U + L, port i responds to port j by (Lᵢⱼ − Uᵢⱼ)/2 ± ηᵢηⱼ/2, for the exact solution.
 * Proof: docs/exact.md.
 */
export function exactProgram(expansion: Expansion, reduced: Reduced): Program {
  const { model, problem, precision, strengths } = expansion;
  const { scales } = reduced;
  const p = builderFor(model, precision);
  const sensors = new Sensors(p, expansion);
  const [count, loads] = [scales.length, strengths.length];
  const isEnergy = seeksEnergy(problem);
  const probes = [...scales.keys()].slice(isEnergy ? 0 : loads);
  const responses = denseMatrix(probes.length, loads, p.cache("responses", probes.length * loads));
  const radii = denseMatrix(probes.length, loads, p.cache("their radii", probes.length * loads));

  const reaches = strengths.map(({ atomUnit, inputUnit }, j) => atomUnit * inputUnit * scales[j]);
  const unit = powerOfTwoAbove(largest(reaches));
  const gains = reaches.map((reach) => reach / unit);
  const units = isEnergy ? [(unit * unit * problem.depth) / 2] : probes.map((port) => unit * scales[port]);
  for (const [o, { place }] of model.outputs.entries()) {
    checkRepresentable("this output", { low: units[o], high: units[o] }, precision, place);
  }

  const respond = (coefficients: readonly Value[]): void => {
    const [upper, lower] = sides.map((side, k) => emitForm(p, reduced[side], expansion[side], coefficients[k]));
    const errors = upper.errors.plus(lower.errors);
    const squares = Upper.excess(p, upper.products, lower.products.negated()).plus(errors);
    const gaps = Upper.concat(
      p,
      scales.map((_, j) => squares.at(j * count + j)),
    ).sqrt();
    for (const [k, port] of probes.entries()) {
      const [start, end] = [port * count, port * count + loads];
      const row = lower.products.slice(start, end).minus(upper.products.slice(start, end)).times(0.5);
      const radius = gaps.slice(0, loads).times(gaps.at(port)).plus(errors.slice(start, end)).times(0.5);
      responses.entries.slice(k * loads, (k + 1) * loads).set(row);
      // That also pays for the product with the strengths.
      const rounding = Upper.magnitude(p, row).times(precision.gamma(loads + 3));
      radii.entries.slice(k * loads, (k + 1) * loads).set(radius.plus(rounding).settled());
    }
  };

  /** The responses times a vector that is known to within its radii. */
  const applied = (rows: typeof responses, doubts: typeof radii, { centre, radius }: Ball): Ball => ({
    centre: p.product(rows, centre),
    radius: Upper.magnitude(p, centre)
      .plus(radius)
      .weighedBy(doubts)
      .plus(radius.weighedBy({ ...rows, entries: rows.entries.abs() })),
  });

  const step = (): void => {
    const readings = sensors.read();
    const atoms = emitAtoms(p, expansion, readings);
    const coefficients = sides.map((side) => upperCoefficients(p, expansion, expansion[side], atoms));
    const key = p.concat(coefficients);
    whenChanged(p, "coefficients", key.length === 0 ? p.constant(0) : key, () => respond(coefficients));

    const read = emitStrengths(p, strengths, atoms, readings.inputs);
    const lost = Upper.magnitude(p, read.centre).plus(1).times(precision.smallestNormal);
    const strength = {
      centre: read.centre.times(p.constant(gains)),
      radius: read.radius.times(Upper.constant(p, gains)).plus(lost),
    };
    let result = applied(responses, radii, strength);
    if (isEnergy) {
      const doubts = strength.radius.plus(Upper.magnitude(p, strength.centre).times(precision.gamma(loads + 1)));
      result = applied(
        denseMatrix(1, loads, strength.centre.negated()),
        denseMatrix(1, loads, doubts.settled()),
        result,
      );
    }
    const offset = isEnergy ? 0 : problem.reference;
    p.values.set(result.centre.times(p.constant(units)).plus(offset));
    const unstored = Math.abs(offset - precision.round(offset));
    const bounds = result.radius
      .times(Upper.constant(p, units))
      .plus(toleranceOf(p, p.values, [unstored]))
      .settled();
    p.when(readings.outOfRange.not(), () => {
      const sound = isFiniteValue(p, bounds).and(isFiniteValue(p, p.values));
      p.bounds.set(p.select(sound, bounds, Infinity));
      p.raise(Status.failed, sound.not());
      emitMismatch(p, model);
    });
  };
  return p.build({ step });
}
