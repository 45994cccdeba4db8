import { expect, test } from "vitest";
import { emitEnclosure } from "../../compiler/expression/device.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { Builder } from "../../compiler/program/builder.js";
import { programCost } from "../../compiler/program/cost.js";
import { float32 } from "../../compiler/program/precision.js";
import { targets } from "../../compiler/program/target.js";
import { between, enclosureProgram, onDevice } from "./backends.js";
import { contains, names, preciseValue } from "./reference.js";

const parse = (text) => parseExpression(text, names);
const cost = (...texts) => programCost(enclosureProgram(float32, texts.map(parse)), targets["cortex-m4f"]);

test("a bare variable is its own interval", () => {
  const p = new Builder(float32, { inputs: 2, outputs: 0 });
  const x = { low: p.inputs.at(0), high: p.inputs.at(1) };
  expect(emitEnclosure(p, parse("(x)"), [x])).toBe(x);
});

test("a subtree without variables costs what a number does", () => {
  expect(cost("x + exp(sin(2) / 3)^0.8")).toEqual(cost("x + 0.1"));
});

test("a function's code is stored once, however many expressions use it", () => {
  const [none, one, two] = [cost("x"), cost("x^0.8"), cost("x^0.8", "y^0.3")].map(({ flash }) => flash);
  expect(two - one).toBeLessThan((one - none) / 4);
});

test("expressions that share routines do not disturb each other", () => {
  const list = ["exp(x) * exp(y)", "exp(exp(x) * y)", "x^y / y^x", "sinh(x) / tan(y) + sin(x)"].map(parse);
  const found = onDevice(float32, list)([between(0.75), between(1.25)]);
  for (const [k, e] of list.entries()) {
    expect(contains(found[k], preciseValue(e, [0.75, 1.25]))).toBe(true);
    expect(found[k].high / found[k].low).toBeCloseTo(1, 4);
  }
});

test.each([
  ["sqrt(1 - x^2)", 0, 1, 1],
  ["(x - 0.7)^0.8", 0.7, 1, 0.7],
  ["acos(x / 3)", 0, 3, 3],
])("with the range, %s stays defined at the end of [%f, %f]", (text, low, high, end) => {
  const e = parse(text);
  const box = [between(float32.down(end), float32.up(end)), between(0)];
  expect(onDevice(float32, [e])(box)[0].low).toBeNaN();
  const [found] = onDevice(float32, [e], [{ low, high }])(box);
  expect(contains(found, preciseValue(e, [end]))).toBe(true);
  expect(found.high).toBeLessThan(2e-3);
});
