import { expect, test } from "vitest";
import { regressErrors, studyIndicators } from "../../compiler/index.js";
import { gaussianProcess } from "../../compiler/statistics/indicators/gaussian-process.js";
import { inAnyUnits } from "../../compiler/statistics/indicators/posterior.js";
import { relevanceVectors } from "../../compiler/statistics/indicators/relevance-vector.js";
import { replay } from "../../compiler/statistics/series/inference.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { rodModel } from "./rods.js";

const law = ([x, y]) => 7 + 3 * (x + 20) - 0.5 * (y - 2) ** 2;

test.each([
  ["a Gaussian process", gaussianProcess],
  ["a relevance vector machine", relevanceVectors],
])("%s finds a law and its noise, and the device computes the same mean", (_, regress) => {
  const random = seededRandom(3);
  const draw = () => Float64Array.of(-21 + 2 * random(), 4 * random());
  const points = Array.from({ length: 60 }, draw);
  const noise = () => 0.1 * Math.sqrt(12) * (random() - 0.5);
  const fit = inAnyUnits(
    regress,
    points,
    Float64Array.from(points, (point) => law(point) + noise()),
  );
  expect(Math.sqrt(fit.noise)).toBeCloseTo(0.1, 1);
  const unseen = Array.from({ length: 20 }, draw);
  const onDevice = replay((p, row) => fit.emitMean(p, row), 2, 1)(unseen);
  for (const [k, point] of unseen.entries()) {
    const { mean, variance } = fit.at(point);
    expect(Math.abs(mean - law(point))).toBeLessThan(4 * Math.sqrt(variance));
    expect(variance).toBeLessThan(0.04);
    expect(onDevice[k][0]).toBeCloseTo(mean, 7);
  }
});

test.each(["gaussian-process", "relevance-vector"])("%s takes responses that never vary", (regressor) => {
  expect(regressErrors(regressor, [[1], [1], [2]], [5, 5, 5]).at([1.5]).mean).toBe(5);
});

test.each([
  [() => regressErrors("spline", [[1], [2]], [1, 2]), /no regressor "spline"/],
  [() => regressErrors("gaussian-process", [[1], [2]], [1]), /a response for each/],
  [() => regressErrors("relevance-vector", [[1], [2, 3]], [1, 2]), /same number of finite indicators/],
  [() => regressErrors("relevance-vector", [[1], [2]], [1, Number.NaN]), /not finite/],
  [() => studyIndicators(rodModel("transient"), [1, 1]), /steady, real, affine/],
  [() => studyIndicators(rodModel("steady"), [1]), /2 finite numbers/],
  [() => studyIndicators(rodModel("steady"), [1, 1]).greedy([[-1, 1, 1]], [1]), /changes its sign/],
  [() => studyIndicators(rodModel("steady"), [1, 1]).observe([1, 1, 1], [{ size: 1 }]), /no basis/],
])("a study refuses bad input: %#", (call, message) => expect(call).toThrow(message));
