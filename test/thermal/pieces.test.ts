import fc from "fast-check";
import { expect, test } from "vitest";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { clustersOf } from "../../compiler/methods/nonlinear/thermal/clusters.js";
import { curveOf } from "../../compiler/methods/nonlinear/thermal/curve.js";
import { leastSecant } from "../../compiler/methods/nonlinear/thermal/setting.js";
import { stationsOf } from "../../compiler/methods/nonlinear/thermal/stations.js";
import { seededRandom } from "../../compiler/verify/random.js";

const sites = Array.from({ length: 60 }, (_, s) => s / 59);
const features = [0, 1, 2, 3].map((i) => Float64Array.from(sites, (x) => Math.cos(3 * i * x) / 3 ** i));
const valueAt = (s, y) => features.reduce((total, column, i) => total + column[s] * y[i], 0);
const reals = (count) => fc.array(fc.double({ min: -2, max: 2, noNaN: true }), { minLength: count, maxLength: count });

test.each([0, 2, 5, 12, 40])("the power function of %i stations bounds the error of any polynomial", (count) => {
  const weights = [1, 0.5, 0.2];
  const { sites: stations, cardinal, powers } = stationsOf(features, weights, count, () => false);
  let tightest = 0;
  const property = fc.property(reals(4), reals(3), (y, coefficients) => {
    const g = (s) => coefficients.reduce((total, c, k) => total + c * valueAt(s, y) ** (k + 1), 0);
    const size = Math.hypot(...coefficients.map((c, k) => (c * Math.hypot(...y) ** (k + 1)) / weights[k]));
    for (const s of sites.keys()) {
      const error = Math.abs(stations.reduce((rest, site, m) => rest - cardinal[m][s] * g(site), g(s)));
      expect(error).toBeLessThanOrEqual(powers[s] * size + 1e-300);
      tightest = Math.max(tightest, error / (powers[s] * size) || 0);
    }
  });
  fc.assert(property, { seed: 1 });
  if (count < 40) expect(tightest).toBeGreaterThan(0.1);
  else expect(Math.max(...powers)).toBeLessThan(1e-5);
});

test("every site lies in a cluster", () => {
  const clusters = clustersOf(features, [1, 1, 1, 1], 7);
  expect(clusters).toHaveLength(7);
  const holds = (s) => (cluster) =>
    features.every((column, i) => cluster.low[i] <= column[s] && column[s] <= cluster.high[i]);
  for (const s of sites.keys()) expect(clusters.some(holds(s))).toBe(true);
});

const window = { middle: 400, halfWidth: 150 };
const everywhere = { low: -Infinity, high: Infinity };
const parsed = (text) => parseExpression(text, ["T"], {});

test.each([
  ["20 + 0.01 * min(max(T, 0), 900)", 1e-9],
  ["148 * (300 / min(max(T, 200), 700))^1.3", 0.05],
  ["30 + 5 * tanh(T / 300)", 0.003],
  ["max(24, min(36, 12 + 0.03 * T))", 0.4],
])("the curve of %s encloses it", (text, widest) => {
  const e = parsed(text);
  const { range, steepness, polynomial, remainder } = curveOf(e, everywhere, window, 1e-4);
  expect(remainder).toBeLessThan(widest);
  const random = seededRandom(2);
  for (let k = 0; k < 2000; k++) {
    const [xi, far] = [k < 2 ? 2 * k - 1 : 2 * random() - 1, (random() - 0.3) * 10 ** (5 * random())];
    const [near, other] = [window.middle + window.halfWidth * xi, far].map((theta) => evaluate(e, [theta]));
    expect(Math.abs(near - polynomial.reduceRight((rest, c) => c + xi * rest, 0))).toBeLessThanOrEqual(
      remainder + 1e-12,
    );
    expect(other >= range.low && other <= range.high).toBe(true);
    expect(Math.abs(near - other)).toBeLessThanOrEqual(
      steepness * Math.abs(window.middle + window.halfWidth * xi - far) + 1e-12,
    );
  }
});

test.each(["20 + 0.01 * T", "1 / T", "min(sqrt(max(T, 0)), 30)"])("%s has a curve only within a range", (text) => {
  expect(curveOf(parsed(text), everywhere, window, 1e-4)).toBeUndefined();
  expect(curveOf(parsed(text), { low: 200, high: 600 }, window, 1e-4)).toBeDefined();
});

test("no secant of the signed fourth power is below the constant", () => {
  const secants = Array.from({ length: 4000 }, (_, k) => k / 1000 - 3.0005).map(
    (t) => (Math.abs(t) * t ** 3 - 1) / (t - 1),
  );
  expect(Math.min(...secants)).toBeGreaterThan(leastSecant);
  expect(Math.min(...secants)).toBeLessThan(leastSecant + 0.005);
});
