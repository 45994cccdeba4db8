import { compile } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size, withinShare } from "../figures.js";
import { largest, last } from "../variant.js";
import { beam, plainUpperBounds } from "./beam.js";
import { type Bracket, bracketsOf, evenPoints, snapshotPoints } from "./brackets.js";
import { exactEnergy, exactMean, layer, squaredErrors } from "./layer.js";

export const name = "exact-certificates-yano";
export const paper =
  'Yano, "A Reduced Basis Method with Exact-Solution Certificates for Steady Symmetric Coercive Equations"';

type Report = (message: string) => void;

const meshes = [4, 8, 16, 32, 64, 128];
/** Table 1, for 1 to 6 vectors on those meshes: the largest J⁺ − J, and the largest J − J⁻. */
const upperErrors = [
  [1.9e-2, 1.84e-2, 1.83e-2, 1.83e-2, 1.83e-2, 1.83e-2],
  [5.1e-3, 2.69e-3, 3.16e-3, 3.26e-3, 3.27e-3, 3.27e-3],
  [5.1e-3, 1.01e-3, 2.3e-4, 2.31e-4, 2.32e-4, 2.32e-4],
  [5.1e-3, 1.01e-3, 1.2e-4, 1.1e-5, 7.83e-6, 7.64e-6],
  [5.1e-3, 1.01e-3, 1.2e-4, 9.54e-6, 6.39e-7, 4.39e-7],
  [5.1e-3, 1.01e-3, 1.2e-4, 9.54e-6, 6.39e-7, 4.07e-8],
];
const lowerErrors = [
  [8.36e-1, 8.21e-1, 8.2e-1, 8.2e-1, 8.2e-1, 8.2e-1],
  [9.39e-3, 9.51e-3, 1.01e-2, 1.02e-2, 1.02e-2, 1.02e-2],
  [7.58e-3, 1.11e-3, 6.95e-4, 7.04e-4, 7.06e-4, 7.06e-4],
  [6.17e-3, 1.06e-3, 1.21e-4, 2.84e-5, 2.84e-5, 2.84e-5],
  [5.66e-3, 1.02e-3, 1.2e-4, 9.54e-6, 2.2e-6, 2.18e-6],
  [5.32e-3, 1.01e-3, 1.2e-4, 9.54e-6, 6.39e-7, 1e-7],
];
/** Its last row, of the finite elements alone. */
const meshErrors = [5.1e-3, 1.01e-3, 1.2e-4, 9.54e-6, 6.39e-7, 4.07e-8];
/** Table 2, on grids of 8 × 2 cells and finer: the largest relative gap at 2 vectors, and at 5. */
const beamGaps = [
  [5.56e-2, 2.15e-2],
  [5.32e-2, 8.19e-3],
  [5.18e-2, 3.14e-3],
  [5.1e-2, 1.18e-3],
];

const sizes = {
  small: { lines: [4, 128], points: 101, beams: 1 },
  default: { lines: meshes, points: 1001, beams: 4 },
};

async function layerFigures(cells: number, count: number): Promise<Figure[]> {
  const model = layer(cells);
  const points = evenPoints(model, count);
  const column = meshes.indexOf(cells);
  const figures: Figure[] = [];
  const [margins, defects, shares]: number[][] = [[], [], []];
  for (const [row, published] of upperErrors.entries()) {
    const snapshots = snapshotPoints(model, row + 1);
    const { brackets, defect } = await bracketsOf(model, points, { snapshots, degree: 2, equilibration: "local" });
    const above = brackets.map(({ upper }, k) => upper - exactEnergy(points[k]));
    const below = brackets.map(({ lower }, k) => exactEnergy(points[k]) - lower);
    const at = `${cells} cells, N = ${row + 1}`;
    figures.push(
      withinShare(`upper energy error, ${at}`, published[column], largest(above), 0.02),
      withinShare(`lower energy error, ${at}`, lowerErrors[row][column], largest(below), 0.02),
    );
    margins.push(...above, ...below);
    defects.push(defect);
    if (cells !== 4) continue;
    shares.push(...squaredErrors(cells, snapshots, points).map((error, k) => error / (2 * (above[k] + below[k]))));
  }
  const [{ upper }] = (await bracketsOf(model, [points[0]], { snapshots: [[points[0]]], degree: 2 })).brackets;
  const violations = margins.filter((margin) => !(margin >= 0 && margin < Infinity)).length;
  return [
    ...figures,
    withinShare(
      `energy error of the mesh alone, ${cells} cells`,
      meshErrors[column],
      upper - exactEnergy(points[0]),
      0.02,
    ),
    atMost(`brackets that miss the closed form, ${cells} cells`, null, violations, 0),
    atMost(`largest defect of a flux's balance, ${cells} cells`, null, largest(defects), 1e-11),
    ...(cells === 4
      ? [atMost("squared error of the field over twice the gap, 4 cells", null, largest(shares), 1)]
      : []),
  ];
}

/** The model file as a user compiles it, with a mean that is not the compliance. */
async function meanFigures(count: number): Promise<Figure[]> {
  const model = layer(16);
  const device = load((await compile(model, { target: "atmega328p" })).bytes);
  const results = evenPoints(model, count).map((mu) => {
    device.inputs[0] = mu;
    device.step();
    return { bound: device.bounds[0], share: Math.abs(device.values[0] - exactMean(mu)) / device.bounds[0] };
  });
  return [
    atMost("largest bound on the mean, in float32", null, largest(results.map(({ bound }) => bound)), 1e-3),
    atMost("error of the mean over its bound, in float32", null, largest(results.map(({ share }) => share)), 1),
  ];
}

async function beamFigures(levels: number, report: Report): Promise<Figure[]> {
  const runs: { at: string; two: Bracket[]; five: Bracket[] }[] = [];
  const defects: number[] = [];
  for (let level = 0; level < levels; level++) {
    const model = beam(level);
    const at = `beam of ${8 * 2 ** level} × ${2 * 2 ** level} cells`;
    report(`bracketing the ${at}`);
    const bracketsWith = async (count: number): Promise<Bracket[]> => {
      const options = { snapshots: snapshotPoints(model, count), degree: 3, stretch: "length" };
      const { brackets, defect } = await bracketsOf(model, evenPoints(model, 201), options);
      defects.push(defect);
      return brackets;
    };
    runs.push({ at, two: await bracketsWith(2), five: await bracketsWith(5) });
  }
  const scales = last(runs).five.map(({ upper }) => Math.abs(upper));
  const gapOf = (brackets: Bracket[]): number =>
    largest(brackets.map(({ lower, upper }, k) => (upper - lower) / scales[k]));
  const figures = runs.flatMap(({ at, two, five }, level) => {
    const [coarse, fine] = beamGaps[level];
    const uppers = plainUpperBounds(level, evenPoints(beam(0), 21));
    const plain = largest(uppers.map((upper, k) => (upper - two[10 * k].lower) / scales[10 * k]));
    const own = [
      { ...withinShare(`relative gap, ${at}, N = 2, plain displacements`, 5.2e-2, plain, 0.25), published: coarse },
      atMost(`relative gap, ${at}, N = 2`, coarse, gapOf(two), coarse),
      atMost(`relative gap, ${at}, N = 5`, fine, gapOf(five), 2 * fine),
    ];
    if (level === 0) return own;
    const fall = atLeast(
      `fall of that gap by refining, ${at}`,
      beamGaps[level - 1][1] / fine,
      gapOf(runs[level - 1].five) / gapOf(five),
      2.2,
    );
    return [...own, { ...fall, passed: fall.passed && fall.measured <= 3.2 }];
  });
  const all = runs.flatMap(({ two, five }) => [two, five]);
  const disjoint = scales.filter(
    (_, k) => !(largest(all.map((own) => own[k].lower)) <= -largest(all.map((own) => -own[k].upper))),
  );
  return [
    ...figures,
    atMost("lengths at which the beam's brackets do not all overlap", null, disjoint.length, 0),
    atMost("largest defect of a stress's balance", null, largest(defects), 1e-11),
  ];
}

export async function reproduce(size: Size, report: Report): Promise<Figure[]> {
  const { lines, points, beams } = sizes[size === "small" ? size : "default"];
  const figures: Figure[] = [];
  for (const cells of lines) {
    report(`bracketing the layer on ${cells} cells`);
    figures.push(...(await layerFigures(cells, points)));
  }
  return [...figures, ...(await meanFigures(points)), ...(await beamFigures(beams, report))];
}
