import { expect, test } from "vitest";
import { addProduct, norm, product, sum, vectorOf, weighedSize } from "../../compiler/dense/vector.js";
import { triangular } from "../../compiler/reduction/residual-factor.js";
import { seededRandom } from "../../compiler/verify/random.js";

const [size, rows] = [16, 40];

/** Blocks whose singular values fall by these factors, one after another. */
function projectionOf(random, decays) {
  const noise = (length) => vectorOf(length, () => random() - 0.5);
  const blocks = decays.map((decay) => {
    const directions = Array.from({ length: size }, (_, k) => noise(rows).map((x) => x * decay ** k));
    const outside = directions.map(() => product(directions, noise(size), rows));
    const [slack, dropped] = [new Float64Array(size).fill(1e-14), new Float64Array(size)];
    return { kind: "dense", inside: [], outside, slack, dropped, firstRow: rows };
  });
  return { size, rows, blocks, stretch: 1 };
}

const lengthOf = ({ blocks }, factors) =>
  norm(blocks.reduce((total, { outside }, q) => addProduct(total, outside, factors[q]), new Float64Array(rows)));
const entriesOf = ({ blocks }) => sum(blocks.flatMap(({ outside }) => outside.map(({ length }) => length)));

test.each([1, 2, 3, 4, 5])("blocks of low rank take few rows, and their remainder covers what is cut (%i)", (seed) => {
  const random = seededRandom(seed);
  const exact = projectionOf(random, [0.9, 0.03, 0.1, 0.01]);
  const allowance = 0.1;
  const cut = triangular(exact, { reaches: exact.blocks.map(() => new Float64Array(size).fill(1)), allowance });
  expect(entriesOf(cut)).toBeLessThan(0.5 * entriesOf(triangular(exact)));
  expect(cut.blocks[3].firstRow).toBe(0);
  expect(sum(cut.blocks.map(({ dropped }) => sum(dropped)))).toBeLessThan(1.2 * allowance);
  for (const { outside, firstRow } of cut.blocks) {
    for (const [j, column] of outside.entries()) expect(column.length).toBeLessThanOrEqual(firstRow + j + 1);
  }

  let needsRemainder = false;
  for (let trial = 0; trial < 200; trial++) {
    const share = trial % 2 === 0 ? 1 : 0.03;
    const factors = exact.blocks.map(() => vectorOf(size, () => (random() < share ? 100 * (random() - 0.5) : 0)));
    const remainder = sum(cut.blocks.map(({ dropped }, q) => weighedSize(dropped, factors[q])));
    const [truth, kept] = [lengthOf(exact, factors), lengthOf(cut, factors)];
    expect(truth).toBeLessThanOrEqual(cut.stretch * (kept + remainder));
    needsRemainder ||= truth > cut.stretch * kept * (1 + 1e-12);
  }
  expect(needsRemainder).toBe(true);
});
