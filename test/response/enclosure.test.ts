import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { truthModel } from "romlet/compiler";
import { expect, test } from "vitest";
import { complexProduct } from "../../compiler/complex/dense.js";
import { balancedEigenvalues, complexEigenpairs } from "../../compiler/complex/eigen.js";
import { ComplexSolver } from "../../compiler/complex/solver.js";
import { addComplexScaled } from "../../compiler/complex/vector.js";
import { norm, vectorOf } from "../../compiler/dense/vector.js";
import { anchoredCover } from "../../compiler/methods/response/anchors.js";
import { restricted, spanOf, valueAt } from "../../compiler/methods/response/cells.js";
import { coerciveCover, floorOn } from "../../compiler/methods/response/coercive.js";
import { KrylovSource } from "../../compiler/methods/response/krylov-source.js";
import { SpectralSource } from "../../compiler/methods/response/spectral-source.js";
import { equilibrated, sweptSystem } from "../../compiler/methods/response/system.js";
import { blossom } from "../../compiler/methods/response/weights.js";
import { entry } from "../../compiler/sparse/matrix.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { kinds, randomSwept } from "./random-model.js";

function setUp(kind, size) {
  const model = randomSwept(6 * kinds.indexOf(kind), { kind, size, plain: true });
  const [low, high] = model.parameters[0].range;
  const system = equilibrated(sweptSystem(model), Math.sqrt(low * high));
  const { proven, open } = coerciveCover(system, { low, high });
  const pieces = [...proven, ...anchoredCover(system, open, () => {})].sort((a, b) => a.low - b.low);
  return { model, band: { low, high }, system, pieces, open };
}

/** The largest error of a cell over its radius. These models have one input and one output. */
function tightness(model, cell) {
  const truth = truthModel(model);
  const gain = model.complex.load[0].times.re.value;
  const shares = [cell.low, cell.centre, 0.2 * cell.low + 0.8 * cell.high, cell.high].map((f) => {
    const [re, im] = truth.step([f, 1]);
    const value = valueAt(cell, (f - cell.centre) / cell.half);
    return Math.hypot(re / gain - value[0], im / gain - value[1]) / cell.radii[0];
  });
  return Math.max(...shares);
}

function randomSpan({ low, high }, random) {
  const start = low * (high / low) ** random();
  return spanOf({ low: start, high: Math.min(high, start * (1 + 10 ** (-4 * random()))) });
}

test.each(kinds)("a stability floor lies below the least singular value: %s", (kind) => {
  const { band, system, pieces, open } = setUp(kind, 6);
  const solver = new ComplexSolver(system.terms.map(({ matrix }) => matrix));
  const random = seededRandom(1);
  for (const piece of pieces) {
    for (const f of [piece.low, piece.high, randomSpan(piece, random).low]) {
      const a = solver.combine(system.terms.map(({ weight }) => blossom(weight, f, f)));
      const dense = Matrix.zeros(12, 12).apply(function (i, j) {
        this.set(i, j, entry(a, i, j));
      });
      const least = Math.min(...new SingularValueDecomposition(dense).diagonal);
      expect(floorOn(piece, { low: f, high: f })).toBeGreaterThan(0);
      expect(floorOn(piece, { low: f, high: f })).toBeLessThanOrEqual(least);
    }
  }
  const covered = pieces.reduce((sum, { low, high }) => sum + Math.log(high / low), 0);
  expect(covered / Math.log(band.high / band.low)).toBeGreaterThan(0.999);
  if (["diffusive", "damped", "hysteretic"].includes(kind)) expect(open).toEqual([]);
});

test("a Krylov model's cells hold the truth while its basis is poor, and then narrow to rounding", () => {
  let tightest = 0;
  for (const kind of ["diffusive", "general", "damped", "hysteretic"]) {
    const { model, band, system, pieces } = setUp(kind, 24);
    const source = new KrylovSource(system, pieces, "");
    const random = seededRandom(2);
    for (let round = 0; round < 5; round++) {
      for (let k = 0; k < 8; k++) {
        const cell = source.enclose(randomSpan(pieces[Math.floor(random() * pieces.length)], random));
        if (!(cell.radii[0] < Infinity)) continue;
        tightest = Math.max(tightest, tightness(model, cell));
        expect(tightest, `${kind}, round ${round}`).toBeLessThanOrEqual(1);
      }
      source.enrich(band.low * (band.high / band.low) ** (round / 4), [0]);
    }
    const last = source.enclose(spanOf({ low: band.low, high: band.low * (1 + 1e-6) }));
    expect(last.radii[0]).toBeLessThan(1e-8 * norm(last.series[0]));
  }
  expect(tightest).toBeGreaterThan(0.1);
});

test("a spectrum's cells hold the truth, short or long, and so do their parts", () => {
  let [tightest, narrowest] = [0, Infinity];
  for (const kind of kinds) {
    const model = randomSwept(6 * kinds.indexOf(kind), { kind, size: 12, plain: true });
    const [low, high] = model.parameters[0].range;
    const source = SpectralSource.of(sweptSystem(model), { low, high });
    const random = seededRandom(3);
    for (let k = 0; k < 25; k++) {
      const cell = source.enclose(randomSpan({ low, high }, random));
      if (!(cell.radii[0] < Infinity)) continue;
      const part = restricted(cell, { low: cell.centre, high: cell.high });
      tightest = Math.max(tightest, tightness(model, cell), tightness(model, part));
      narrowest = Math.min(narrowest, cell.radii[0] / norm(cell.series[0]));
      expect(tightest, kind).toBeLessThanOrEqual(1);
    }
  }
  expect(tightest).toBeGreaterThan(0.3);
  expect(narrowest).toBeLessThan(1e-11);
});

test.each([1, 2, 7, 30])("eigenpairs of a complex matrix of order %i satisfy their equation", (order) => {
  const random = seededRandom(order);
  const a = Array.from({ length: order }, () => vectorOf(2 * order, () => random() - 0.5));
  const { values, vectors } = complexEigenpairs(a);
  for (const [j, image] of complexProduct(a, vectors, order).entries()) {
    expect(norm(vectors[j])).toBeCloseTo(1, 12);
    expect(norm(addComplexScaled(image, vectors[j], { re: -values[j].re, im: -values[j].im }))).toBeLessThan(1e-13);
  }
  const trace = a.reduce((sum, column, j) => sum + column[2 * j], 0);
  expect(balancedEigenvalues(a).reduce((sum, { re }) => sum + re, 0)).toBeCloseTo(trace, 11);
});
