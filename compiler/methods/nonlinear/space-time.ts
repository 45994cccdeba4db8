import { operatorOf } from "../../affine/operator.js";
import { crossProduct } from "../../dense/products.js";
import { addScaled, type Columns, dot, scaled, type Vector } from "../../dense/vector.js";
import { whenChanged } from "../../device/coefficients.js";
import { emitValues } from "../../expression/emit.js";
import { evaluate } from "../../expression/evaluate.js";
import { constantExpression, type Expression, variablesOf } from "../../expression/expression.js";
import type { MatrixTerm, Model } from "../../model/model.js";
import type { Builder } from "../../program/builder.js";
import { Frame } from "../../reduction/frame.js";
import { CompensatedState } from "../../rounding/compensated.js";
import { exactly } from "../../rounding/offline.js";
import { diagonal, multiply, sum, symmetricPart } from "../../sparse/matrix.js";
import { yardstickOf } from "../../stability/eigenvalue-bounds.js";
import { type InnerProduct, innerProductOf } from "../../stability/inner-product.js";
import { forceOf } from "../../truth/site-values.js";
import { emitFactors } from "./equations.js";
import { emitSample, type Situation } from "./forces.js";
import type { Bench, Emitter, Prover } from "./guarantee.js";
import { type MonotoneNorm, monotoneNorm, times } from "./monotone-norm.js";
import { byStrength, type Reduced, type ReducedTerm, type Sample, sampleOf } from "./reduced.js";
import { emitSquaredNorm, emitSwing, type Ringing, ringingOf } from "./ringing.js";
import type { Survey } from "./survey.js";
import { worstOf } from "./trial.js";

/** On the hard duty, the figure stays below this many times the largest that training met. */
const margin = 1.25;

/** Truth-sized columns, which an expression in the parameters multiplies. */
interface Block {
  readonly times: Expression;
  readonly columns: Columns;
}

/** A coefficient's interpolation error δ acts on the flux of the reduced state. */
interface Sweep {
  readonly term: number;
  readonly sample: Sample;
  /** The squared norm of the gradient over the monotonicity constant, as a form in the state and then the strengths. */
  readonly gram: Columns;
}

/** The residual is a sum of fixed columns times factors c, and its dual norm is ‖factor · c‖. */
interface Certificate {
  readonly reduced: Reduced;
  readonly stiffness: readonly Expression[];
  /** For each term, the entries of the state and then the strengths that its values multiply. */
  readonly operands: readonly (readonly number[])[];
  readonly factor: Columns;
  readonly ringing?: Ringing;
  readonly sweeps: readonly Sweep[];
  /** The dual norm of each output. */
  readonly gains: readonly number[];
}

/** The images of the basis under some matrix terms. The constant ones come first, as one. */
function blocksOf(terms: readonly MatrixTerm[], { basis, model }: Reduced): Block[] {
  const columns = basis.vectors.map(() => new Float64Array(model.system.size));
  const blocks: Block[] = [];
  for (const { matrix, times } of terms) {
    const images = basis.vectors.map((v) => multiply(matrix, v));
    if (variablesOf(times).length > 0) blocks.push({ times, columns: images });
    else for (const [i, image] of images.entries()) addScaled(columns[i], image, evaluate(times, []));
  }
  return blocks.length < terms.length ? [{ times: constantExpression(1), columns }, ...blocks] : blocks;
}

/** For each piece of a term's stiffness: what it acts on, for each entry of the state and then each strength. */
function fluxesOf({ basis, strengths }: Reduced, { term }: ReducedTerm): Vector[][] {
  return term.stiffness.map(({ operand: { matrix, offsets } }) => [
    ...basis.vectors.map((v) => multiply(matrix, v)),
    ...byStrength(strengths, matrix.rows, offsets),
  ]);
}

/** The force of each cardinal function, for each entry of the state and then each strength. */
function forcesOf(reduced: Reduced, of: ReducedTerm): Vector[][] {
  const { basis, strengths, model } = reduced;
  const fluxes = fluxesOf(reduced, of);
  return of.cardinal.map((q) => {
    const loads = of.term.loads.map(({ matrix, input }) => ({
      times: strengths[0].times,
      input,
      vector: scaled(multiply(matrix, q), -1),
    }));
    const forces = [
      ...basis.vectors.map(() => new Float64Array(model.system.size)),
      ...byStrength(strengths, model.system.size, loads),
    ];
    for (const [k, piece] of of.term.stiffness.entries()) {
      for (const [i, force] of forces.entries()) addScaled(force, forceOf(piece, q, fluxes[k][i]), 1);
    }
    return forces;
  });
}

function sweepOf({ reduced, pointsOf }: Bench, j: number, constant: number): Sweep {
  const { term, sites } = reduced.terms[j];
  const probes = reduced.model.method?.probes;
  const looked =
    probes === undefined ? [...Array(term.sites).keys()] : pointsOf(j, sites.length + probes).slice(sites.length);
  const [gram, ...others] = fluxesOf(reduced, reduced.terms[j]).map((fluxes, k) => {
    const weights = multiply(term.stiffness[k].weights, new Float64Array(term.sites).fill(1 / constant));
    return crossProduct(
      fluxes,
      fluxes.map((flux) => flux.map((value, r) => value * weights[r])),
    );
  });
  for (const other of others) for (const [i, column] of other.entries()) addScaled(gram[i], column, 1);
  return { term: j, sample: sampleOf(reduced, term, looked), gram };
}

function certificateOf(bench: Bench, { inner, terms }: MonotoneNorm, mass?: InnerProduct): Certificate {
  const { reduced } = bench;
  const { system, time, outputs } = reduced.model;
  const stiffness = blocksOf(system.stiffness, reduced);
  const forces = reduced.terms.map((term) => forcesOf(reduced, term));
  const operands = forces.map((byPoint) =>
    [...(byPoint[0] ?? []).keys()].filter((i) => byPoint.some((columns) => columns[i].some((value) => value !== 0))),
  );
  const step = time?.step ?? 1;
  const inertia = blocksOf(system.mass, reduced)[0].columns.map((column) => scaled(column, 1 / step));
  const columns = [
    ...byStrength(reduced.strengths, system.size, system.load).map((load) => scaled(load, -1)),
    ...stiffness.flatMap((block) => block.columns),
    ...forces.flatMap((byPoint, j) => operands[j].flatMap((i) => byPoint.map((all) => all[i]))),
  ];
  return {
    reduced,
    stiffness: stiffness.map(({ times }) => times),
    operands,
    factor: new Frame(inner)
      .representAll([...inertia, ...columns].map(exactly), true)
      .map(({ coordinates }) => coordinates),
    ringing: mass && ringingOf(reduced.basis.vectors, inertia, columns, mass, step),
    sweeps: terms.flatMap((found, j) => (found ? sweepOf(bench, j, found.constant) : [])),
    gains: outputs.map(({ vector }) => Math.sqrt(dot(vector, inner.solve(vector)))),
  };
}

/** The residual's factors at one end of a step, but for the increment's. */
function emitLevel(p: Builder, { reduced, stiffness, operands, sweeps }: Certificate, at: Situation) {
  const { model, terms } = reduced;
  const whole = p.concat([at.state, at.strengths]);
  const coefficients = emitValues(
    p,
    stiffness,
    model.parameters.map((_, i) => at.row.at(i)),
  );
  const values = terms.map((term) => emitSample(p, model, term, at)[0]);
  const factors = p.concat([
    at.strengths,
    ...coefficients.map((coefficient) => at.state.times(coefficient)),
    ...values.flatMap((g, j) => operands[j].map((i) => g.times(whole.at(i)))),
  ]);
  const energies = sweeps.map(({ gram }) => {
    const form = p.constantMatrix("symmetric", whole.length, whole.length, (i, j) => gram[j][i]);
    return p.product(form, whole).dot(whole).max(0);
  });
  return { values, summands: p.concat([...energies, factors]) };
}

/**
 * The bound of Hinze and Korolev, "A space-time certified reduced basis method for quasilinear parabolic partial
 * differential equations": ‖e‖ ≤ ‖R‖ + δ‖u‖/m, in root mean squares since the reset. See docs/nonlinear.md.
 */
function monitorOf(certificate: Certificate): Emitter {
  const { reduced, factor, ringing, sweeps, gains } = certificate;
  return (p, model) => {
    /** The steps, the squared residuals, their squared jumps, and each sweep's squared gradients. */
    const sums = new CompensatedState(p, "sums over time", 3 + sweeps.length);
    const last = p.state("last factors", ringing?.rates.length ?? 0);
    const worst = p.state("interpolation errors", sweeps.length);
    /** The norm never forgets, so it has no bound after a step that the theorem does not cover. */
    const broken = p.state("broken");
    const row = p.variable(model.parameters.length + model.inputs.length);
    const at = {
      row,
      strengths: p.variable(reduced.strengths.length),
      time: p.variable(),
      state: p.variable(reduced.basis.vectors.length),
    };
    let level!: ReturnType<typeof emitLevel>;
    const evaluate = p.routine(() => {
      level = emitLevel(p, certificate, at);
    });
    const sweep = p.routine(() => {
      for (const [k, { term, sample }] of sweeps.entries()) {
        const { cardinal } = reduced.terms[term];
        const spread = p.constantMatrix(
          "dense",
          sample.sites.length,
          cardinal.length,
          (i, m) => cardinal[m][sample.sites[i]],
        );
        const errors = emitSample(p, model, sample, at)[0].minus(p.product(spread, level.values[term]));
        worst.at(k).set(worst.at(k).max(errors.abs().largest()));
      }
    });
    return {
      step: (moment) => {
        const { stride } = moment;
        row.set(moment.row);
        at.strengths.set(emitFactors(p, reduced, row).strengths);
        at.state.set(moment.state);
        at.time.set(moment.time);
        evaluate();
        sweep();
        const [mean, rung] = [p.variable(level.summands.length), p.variable(2)];
        mean.set(level.summands);
        rung.set(0);
        const right = level.summands.slice(sweeps.length).copy();
        if (model.time?.scheme === "crank-nicolson") {
          p.when(stride.equals(1), () => {
            at.state.set(moment.previous);
            at.time.set(moment.time.minus(model.time?.step ?? 0).max(0));
            evaluate();
            whenChanged(p, "swept row", p.concat([row, 0]), sweep);
            mean.set(mean.plus(level.summands).times(0.5));
            if (ringing === undefined) return;
            const left = level.summands.slice(sweeps.length);
            rung.at(0).set(emitSquaredNorm(p, factor, emitSwing(p, ringing, left, right)));
            rung.at(1).set(emitSquaredNorm(p, ringing.jumps, left.minus(last)));
          });
        }
        if (ringing) last.set(right);
        const residual = emitSquaredNorm(
          p,
          factor,
          p.concat([moment.increment.over(stride), mean.slice(sweeps.length)]),
        );
        sums.add(p.concat([1, residual.plus(rung.at(0)), rung.at(1), mean.slice(0, sweeps.length)]).times(stride));
        const squares = sums.high.slice(1).over(sums.high.at(0));
        const half = squares.at(0).sqrt().plus(squares.slice(2).dot(worst.squared()).sqrt()).times(0.5);
        const bound = half.plus(half.squared().plus(squares.at(1)).sqrt());
        broken.set(broken.or(moment.doubts.sum()).or(moment.readings.outOfRange).or(bound.below(Infinity).not()));
        p.errors.set(p.select(broken, Infinity, p.constant(gains).times(bound)));
      },
      resume: () => broken.set(1),
    };
  };
}

function refusalOf({ time, initial, parameters, inputs, system, fields = [] }: Model): string | undefined {
  if (time === undefined) return "it is steady";
  if (fields.length > 1) return "it has several fields";
  if (initial.kind === "steady" || initial.within > 0) return "its start is not known exactly";
  if ([...parameters, ...inputs].some(({ accuracy }) => accuracy > 0)) return "a reading has an accuracy";
  return system.mass.some(({ times }) => variablesOf(times).length > 0) ? "its mass depends on parameters" : undefined;
}

/** Whether the interpolation's error acts on nothing at the start, and never jumps. */
function isCalm({ initial, parameters, inputs, nonaffine = [] }: Model): boolean {
  const isFlat = nonaffine.every(({ stiffness }) => stiffness.every(({ operand }) => operand.offsets.length === 0));
  const isHeld = inputs.length === 0 && parameters.every(({ fixed }) => fixed);
  return isFlat && isHeld && initial.kind === "value" && initial.value === 0;
}

function massNorm({ system }: Model, { solver }: Survey): InnerProduct | undefined {
  const mass = symmetricPart(sum(system.mass.map((term) => times(term.matrix, evaluate(term.times, [])))));
  const yardstick = yardstickOf(solver, operatorOf(mass));
  return yardstick && innerProductOf(yardstick, diagonal(mass), 1);
}

export const spaceTimeBound: Prover = async (model, survey, precision) => {
  const refusal = refusalOf(model);
  const norm = refusal === undefined ? monotoneNorm(model, survey, precision) : { refusal };
  if ("refusal" in norm) return norm;
  const rings = model.time?.scheme === "crank-nicolson";
  const mass = rings && model.method?.guarantee === "space-time" ? massNorm(model, survey) : undefined;
  const found = norm.terms.flatMap((term, j) => (term ? { ...term, of: (model.nonaffine ?? [])[j] } : []));
  const steepest = Math.min(...found.map((term) => term.steepest));
  const isInput = (index: number): boolean => model.inputs[index - model.parameters.length] !== undefined;
  const conditions = [
    "rounding is negligible",
    ...(rings && !mass ? ["the error does not change its sign from step to step"] : []),
    ...(mass && !isCalm(model)
      ? ["the start and each jump of the readings ring by themselves, and never in resonance"]
      : []),
    ...(steepest < Infinity ? [`no gradient exceeds ${Number(steepest.toPrecision(3))}`] : []),
    ...(found.some(({ of }) => variablesOf(of.expression).some(isInput)) ? ["the inputs stay in their ranges"] : []),
  ];
  const meaning = "the root mean square of the error since the reset, not that of one step";
  const probes = model.method?.probes;
  return {
    name: probes === undefined ? "the space-time bound" : "the space-time estimate",
    label:
      probes === undefined
        ? { guarantee: "conditional", condition: `it bounds ${meaning}, if ${conditions.join(" and ")}` }
        : { guarantee: "estimate", condition: `it estimates ${meaning}` },
    notes: [
      ...found.map(
        ({ of, constant }) => `The monotonicity constant of "${of.key}" is ${Number(constant.toPrecision(6))}.`,
      ),
      probes === undefined
        ? "The interpolation error is swept over the mesh at every step, so memory and work grow with the mesh."
        : `The interpolation error is sampled at ${probes} further points, so nothing grows with the mesh.`,
    ],
    metric: norm.matrix,
    fit: (bench) => {
      const emit = monitorOf(certificateOf(bench, norm, mass));
      const trial = bench.trial(emit);
      return { emit, trial, figures: worstOf(trial.figures).map((figure) => margin * figure) };
    },
  };
};
