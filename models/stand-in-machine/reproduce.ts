import {
  type DesignProblem,
  type Model,
  maximizeOnBall,
  type Optimum,
  optimize,
  reduceSweep,
  truthModel,
} from "romlet/compiler";
import { atLeast, atMost, type Figure, type Size } from "../figures.js";
import { standInMachine, tilts, torque, torqueAt } from "./machine.js";

export const name = "robust-optimization-lass";
export const paper =
  'Lass and Ulbrich, "Model order reduction techniques with a posteriori error control for nonlinear robust optimization governed by partial differential equations", on a stand-in machine';

type Design = Readonly<Record<string, number>>;

const sizes = { small: { cuts: 1, designs: 1 }, default: { cuts: 2, designs: 20 }, full: { cuts: 4, designs: 20 } };
const start = { width: 19, height: 7, depth: 7 };
const shape = Object.keys(start);
const wanted = 4.06217;
const [tolerance, tilt] = [0.3, 5];
const podTolerance = 0.01;

const each = (names: readonly string[], value: number): Design => Object.fromEntries(names.map((key) => [key, value]));
const volumeOf = ({ width, height }: Design): number => width * height;
const rowOf = (model: Model, values: Design): number[] => model.parameters.map((parameter) => values[parameter.name]);
const distance = (a: Float64Array, b: Float64Array): Float64Array => a.map((x, i) => x - b[i]);

/** Spreads evenly over [0, 1) for each k, and differently for each axis. */
const spread = (k: number, axis: number): number =>
  ((k + 1) * Math.sqrt([2, 3, 5, 7, 11, 13, 17][axis % 7] + 18 * Math.floor(axis / 7) ** 2)) % 1;

/** The torque of the truth model with all magnets tilted alike, which repeats with every pole. */
function torqueMeter(model: Model, positions: number): (design: Design, phase: number, tilted?: number) => number {
  const truth = truthModel(model, { refine: false });
  return (design, phase, tilted = 90) => {
    const angles = Array.from({ length: positions / 6 }, (_, k) => (360 * k) / positions);
    const at = (angle: number): number =>
      torqueAt(truth.step(rowOf(model, { ...design, ...each(tilts, tilted), phase, angle })), angle, phase);
    return angles.reduce((total, angle) => total + at(angle), 0) / angles.length;
  };
}

/** The torque is τ₀ + Σ (a cos wⱼ + b sin wⱼ). This searches that over the ball, at every corner of the tolerances. */
function worstTorque(meter: ReturnType<typeof torqueMeter>, design: Design, phase: number): number {
  let worst = Infinity;
  for (let corner = 0; corner < 8; corner++) {
    const made = Object.fromEntries(
      shape.map((key, i) => [key, design[key] + ((corner >> i) % 2 ? tolerance : -tolerance)]),
    );
    const [along, across, against] = [0, 90, 180].map((tilted) => meter(made, phase, tilted));
    const rest = (along + against) / 2;
    const [a, b] = [(along - against) / 12, (across - rest) / 6];
    const even = tilts.flatMap((_, count) => [-1, 1].map((sign) => tilts.map((_, j) => (j <= count ? sign : 0))));
    for (const direction of [
      ...even,
      ...Array.from({ length: 2000 }, (_, k) => tilts.map((_, j) => spread(k, j) - 0.5)),
    ]) {
      const angles = direction.map((x) => ((90 + (tilt * x) / Math.hypot(...direction)) * Math.PI) / 180);
      worst = Math.min(
        worst,
        angles.reduce((total, w) => total + a * Math.cos(w) + b * Math.sin(w), rest),
      );
    }
  }
  return worst;
}

/** The largest fault in the conditions for a global maximum, on Hessians with known eigenvalues. */
function ballFault(): number {
  let fault = 0;
  for (let k = 0; k < 200; k++) {
    const axes = [0, 1, 2, 3, 4, 5];
    const values = axes.map(
      (i) => (k % 2 ? Math.round(3 * spread(k, i)) : 4 * spread(k, i)) - 2 - (k % 5 === 0 ? 3 : 0),
    );
    const top = Math.max(...values);
    const parts = axes.map((i) => (k % 3 === 0 || (k % 3 === 1 && values[i] === top) ? 0 : spread(k, i + 6) - 0.5));
    const normal = axes.map((i) => spread(k, i + 12) + 0.1);
    const mirror = axes.map((i) =>
      axes.map((j) => Number(i === j) - (2 * normal[i] * normal[j]) / Math.hypot(...normal) ** 2),
    );
    const total = (term: (m: number) => number): number => axes.reduce((sum, m) => sum + term(m), 0);
    const hessian = axes.map((i) => axes.map((j) => total((m) => mirror[i][m] * values[m] * mirror[j][m])));
    const gradient = axes.map((i) => total((m) => mirror[i][m] * parts[m]));
    const { point, multiplier } = maximizeOnBall(gradient, hessian);
    const residuals = axes.map((i) => multiplier * point[i] - total((m) => hessian[i][m] * point[m]) - gradient[i]);
    const beyond = Math.hypot(...point) - 1;
    fault = Math.max(
      fault,
      Math.hypot(...residuals),
      -multiplier,
      Math.abs(multiplier * beyond),
      beyond,
      top - multiplier,
    );
  }
  return fault;
}

function boundFigures(
  model: Model,
  sweep: NonNullable<DesignProblem["sweep"]>,
  phase: number,
  designs: number,
): Figure[] {
  const sensitivities = [
    ["width"],
    ["height"],
    ["depth"],
    ...tilts.map((key) => [key]),
    ["width", "width"],
    ["height", "depth"],
    ...tilts.map((key) => [key, key]),
  ];
  const least = [Infinity, Infinity, Infinity];
  let [share, met, mismatch] = [0, 0, 0];
  for (let k = 0; k < designs; k++) {
    const design = { width: 12 + 13 * spread(k, 0), height: 1 + 6 * spread(k, 1), depth: 5 + 3 * spread(k, 2) };
    const set: Design = {
      ...design,
      ...Object.fromEntries(tilts.map((key, j) => [key, 85 + 10 * spread(k, j + 3)])),
      phase,
    };
    const [reduced, exact] = [podTolerance, 0].map((limit) =>
      reduceSweep(model, { sweep, set, sensitivities, tolerance: limit }),
    );
    for (const [f, { length }] of [[], ...sensitivities].entries()) {
      const { values, bounds } = reduced.fields[f];
      const ratios = values.map((x, row) => bounds[row] / reduced.norm(distance(x, exact.fields[f].values[row])));
      least[length] = Math.min(least[length], ...ratios);
    }
    share = Math.max(share, reduced.solved / sweep.points);
    met += Number(reduced.toleranceMet);
    if (k >= 2) continue;
    const truth = truthModel(model);
    const row = 5 + k;
    const difference = (values: Design, [by, ...rest]: readonly string[]): Float64Array => {
      if (by === undefined) {
        truth.step(rowOf(model, { ...values, angle: (360 * row) / sweep.points }));
        return truth.state.slice();
      }
      const step = by in start ? 1e-3 : 0.05;
      const [above, below] = [step, -step].map((move) => difference({ ...values, [by]: values[by] + move }, rest));
      return distance(above, below).map((x) => x / (2 * step));
    };
    for (const [f, by] of sensitivities.entries()) {
      const field = exact.fields[f + 1].values[row];
      mismatch = Math.max(mismatch, reduced.norm(distance(field, difference(set, by))) / reduced.norm(field));
    }
  }
  return [
    ...["state", "first sensitivities", "second sensitivities"].map((what, order) =>
      atLeast(`least bound over error of the ${what}, at all angles of ${designs} designs`, null, least[order], 1),
    ),
    atLeast("share of those designs whose bounds met the tolerance", null, met / designs, 1),
    atMost("largest share of the angles that adaptive POD solved", null, share, 0.499),
    atMost("sensitivities against central differences, relative", null, mismatch, 1e-5),
  ];
}

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const { cuts, designs } = sizes[size];
  const model = standInMachine(cuts);
  const sweep = { over: "angle", points: 36 * cuts, periodic: true, sectors: 6 };
  report(`${model.system.size} unknowns, ${sweep.points} angles`);
  const meter = torqueMeter(model, sweep.points);
  // By symmetry the torque is a cos φ + c sin 2φ in the phase of the currents.
  const a = meter(start, 0);
  const c = meter(start, 45) - a * Math.SQRT1_2;
  const phase = Number(((Math.asin((4 * c) / (a + Math.hypot(a, Math.sqrt(32) * c))) * 180) / Math.PI).toFixed(3));
  const scale = wanted / meter(start, phase);

  const base: DesignProblem = {
    minimize: "width * height",
    subject_to: [
      `${scale} * ${torque} >= ${wanted}`,
      "3 * width - 2 * depth <= 50",
      "height + depth <= 15",
      "1 <= width <= 26",
      "height >= 1",
      "5 <= depth <= 14",
    ],
    set: { ...each(tilts, 90), phase },
    sweep,
    pod_tolerance: podTolerance,
  };
  const robust = { uncertain: each(tilts, tilt), tolerances: each(shape, tolerance), moving: false };
  // The magnet must stay in its box over all the ranges, so a flat one may lie deeper than the tall one of the start.
  const flat = standInMachine(cuts, { height: [0.7, 3], depth: [4.7, 12.8] });
  const results: Optimum[] = [];
  const solve = async (title: string, from: Design, changes: DesignProblem): Promise<Optimum> => {
    const result = await optimize(from === start ? model : flat, { ...base, method: "truth", start: from, ...changes });
    const { design, diagnostics } = result;
    const where = shape.map((key) => design[key].toFixed(4)).join(", ");
    const modes = diagnostics.statorModes ? `, ${diagnostics.statorModes} + ${diagnostics.rotorModes} modes` : "";
    report(
      `${title}: V = ${volumeOf(design).toFixed(3)} at (${where}), ${diagnostics.steps} steps, ${diagnostics.truthSolves} truth solves${modes}`,
    );
    results.push(result);
    return result;
  };

  const figures: Figure[] = [];
  const runs = [
    { title: "nominal", changes: {}, volumes: [62.84, 62.86], shift: 0.0009 },
    { title: "robust", changes: robust, volumes: [101.14, 101.09], shift: 0.0023 },
    { title: "moving point", changes: { ...robust, moving: 1e-3 }, volumes: [102.29, 102.26], shift: 0.0016 },
  ];
  const truths: Design[] = [];
  const latest = { truth: start as Design, pod: start as Design };
  for (const { title, changes, volumes, shift } of runs) {
    const truth = await solve(`${title}, truth`, latest.truth, changes);
    latest.truth = truth.design;
    truths.push(truth.design);
    if (size === "small" && title !== "nominal") continue;
    const reduced = await solve(`${title}, POD`, latest.pod, { ...changes, method: "pod" });
    latest.pod = reduced.design;
    // The final design has been corrected by the truth model, so the first optimum is held to the same limits.
    const [ours, theirs] = [reduced, truth].map(({ design, diagnostics }) => [
      design,
      Object.fromEntries(shape.map((key) => [key, diagnostics[`first ${key}`]])),
    ]);
    const gapIn = (of: (mine: Design, other: Design) => number): number =>
      Math.max(...ours.map((design, k) => Math.abs(of(design, theirs[k]))));
    figures.push(
      atMost(
        `${title}: POD against truth in V, %`,
        100 * Math.abs(volumes[1] / volumes[0] - 1),
        gapIn((x, y) => 100 * (volumeOf(x) / volumeOf(y) - 1)),
        0.5,
      ),
      atMost(
        `${title}: POD against truth in the design, mm`,
        shift,
        Math.max(...shape.map((key) => gapIn((x, y) => x[key] - y[key]))),
        0.05,
      ),
    );
  }
  const [nominal, nested, moved] = truths;
  const flatMeter = torqueMeter(flat, sweep.points);
  const worstOf = (design: Design): number => (scale * worstTorque(flatMeter, design, phase)) / wanted;
  const paired = await solve("robust, with complementarity", nominal, { ...robust, worst_case: "complementarity" });
  figures.push(
    atLeast(
      "V of the robust design over that of the nominal one",
      101.14 / 62.84,
      volumeOf(nested) / volumeOf(nominal),
      1.001,
    ),
    atMost("worst torque of the nominal design over the wanted one", 3.804459 / wanted, worstOf(nominal), 0.999),
    atLeast("the same for the design with a moving point", 4.064957 / wanted, worstOf(moved), 0.998),
    atMost("fault in the conditions of the trust-region subproblem", null, ballFault(), 1e-9),
    atMost(
      "V with complementarity against the nested solve",
      null,
      Math.abs(volumeOf(paired.design) - volumeOf(nested)),
      1e-3,
    ),
  );

  // With the currents in phase, the machine is its own mirror image, and the torque has no slope in any tilt.
  const mirrored = { set: { ...each(tilts, 90), phase: 0 }, moving: false };
  const plain = await solve("in phase, nominal", nominal, mirrored);
  const growthBy = async (kind: "linear" | "quadratic"): Promise<number> => {
    const { design } = await solve(`in phase, ${kind}`, plain.design, {
      ...mirrored,
      uncertain: robust.uncertain,
      worst_case: kind,
    });
    return volumeOf(design) / volumeOf(plain.design) - 1;
  };
  figures.push(
    atMost("growth of V by the linear model, where the slope vanishes", null, Math.abs(await growthBy("linear")), 1e-5),
    atLeast("the same by the quadratic model", null, await growthBy("quadratic"), 1e-4),
    atLeast(
      "share of the searches that converged to a feasible design",
      null,
      results.filter((of) => of.feasible && of.converged).length / results.length,
      1,
    ),
  );
  report(`testing the bounds on ${designs} designs`);
  return [...figures, ...boundFigures(model, sweep, phase, designs)];
}
