import { describe, expect, it } from "vitest";
import { defineModel } from "../../compiler/model/define.js";
import { truthModel } from "../../compiler/truth/truth-model.js";
import { level5 } from "../readers/mat-files.js";
import { toRows } from "../readers/rows.js";
import { scratchFolder } from "../scratch-folder.js";

const rowsOf = (text) => text.split("|").map((row) => row.split(" ").map(Number));
const [A, B, C, D] = ["-3 1|2 -2", "1 0 2|0 1 0", "1 0|1 1", "0 5 0|0 0 7"].map(rowsOf);
const unit = { range: [0, 1] };
const define = (space = {}, rest = {}, directory = ".") =>
  defineModel(
    {
      name: "pair",
      parameters: { h: { range: [1, 4] } },
      inputs: { a: unit, b: unit, c: unit },
      time: { step: 0.5 },
      "state-space": { A, B, C, D, ...space },
      outputs: { y: {}, z: {} },
      ...rest,
    },
    { directory },
  );
const firstStep = (model, row) => [...truthModel(model).step(row)];
const near = (values) => values.map((value) => expect.closeTo(value, 13));

describe("the state-space form", () => {
  // (2 I − A) x = B u = (7, 2) gives x = (30, 24) / 18, and D u = (10, 21).
  const expected = near([30 / 18 + 10, 3 + 21]);

  it("steps x' = A x + B u and y = C x + D u", () => expect(firstStep(define(), [1, 1, 2, 3])).toEqual(expected));

  it("takes its matrices from a MATLAB file, with B either way round and an empty E", () => {
    const sys = { structs: [{ A: { cell: [{ sparse: A }] }, E: [], Bt: rowsOf("1 0|0 1|2 0") }] };
    const folder = scratchFolder({ "a#1/rig.mat": level5({ sys, C }), "d.mat": level5({ only: D }) });
    const space = { file: "a#1/rig.mat", E: "sys.E", A: "sys.A{1}", B: "sys.Bt", C: "C", D: "d.mat#only" };
    expect(firstStep(define(space, {}, folder), [1, 1, 2, 3])).toEqual(expected);
  });

  it("sums terms with coefficients in E, A, B and D", () => {
    const space = {
      E: { matrix: rowsOf("1 0|0 1"), times: "h/2" },
      A: [{ matrix: rowsOf("-1 1|2 -2") }, { matrix: rowsOf("1 0|0 0"), times: "-h" }],
      B: [{ matrix: B, times: "h^2/4" }],
      D: [
        { matrix: D, times: "h" },
        { matrix: D, times: -1 },
      ],
    };
    expect(firstStep(define(space), [2, 1, 2, 3])).toEqual(expected);
  });

  it("drives columns by name or by a constant, and picks rows of C", () => {
    const rest = { inputs: { c: unit, a: unit }, outputs: { z: { row: 2 }, own: { vector: [0, 1] } } };
    expect(firstStep(define({ inputs: ["a", 2, "c"] }, rest), [1, 3, 1])).toEqual(near([24, 24 / 18]));
  });

  it("is steady without time", () => {
    expect(firstStep(define({ D: 0 }, { time: undefined }), [1, 1, 2, 3])).toEqual(near([4, 9]));
  });

  it.each([
    [{ A: rowsOf("3 -1|-2 2") }, {}, /^state-space.A: the sign of A looks flipped.*"A: \{ matrix: ..., times: -1 \}"/],
    [{ E: rowsOf("-1 0|0 -1") }, {}, /^state-space.E: the sign of E looks flipped/],
    [{ A: B }, {}, /A is 2 × 3, but A and E must be square/],
    [{ E: 1 }, {}, /E is 1 × 1, but A is 2 × 2/],
    [{ E: A }, { time: undefined }, /no time step/],
    [{ B: [1, 2, 3] }, {}, /B is 1 × 3, but the system has 2 unknowns/],
    [{}, { inputs: { a: unit } }, /B takes 3 inputs, but the model has 1/],
    [{ inputs: ["a"] }, {}, /^state-space.inputs: .*this list has 1/],
    [{ inputs: ["a", "b", "h"] }, {}, /"h" is not an input/],
    [{ D: A }, {}, /D is 2 × 2.*2 × 3/],
    [{ C: { matrix: C, times: "h" } }, {}, /C cannot be a sum/],
    [{ C: undefined, D: undefined }, {}, /"y" has no "vector"/],
    [{}, { outputs: { y: {} } }, /C has 2 rows. Give "y" a "row" from 1 to 2/],
    [{ A: [{ matrix: A, time: 2 }] }, {}, /^state-space.A\[0\].time: unknown key "time".*Did you mean "times"/],
  ])("refuses case %#", (space, rest, message) => expect(() => define(space, rest)).toThrow(message));
});

describe("a mass matrix that is not quite symmetric", () => {
  const printed = rowsOf("2 0.3333333|0.3333334 2");

  it("is refused with the key that averages it", () => {
    expect(() => define({ E: printed })).toThrow(/by 5e-8 of its diagonal.*"symmetrise_mass: true" to "state-space"/);
  });

  it("is averaged on request, with a warning", () => {
    const { system, warnings } = define({ E: printed, symmetrise_mass: true });
    expect(toRows(system.mass[0].matrix).flat()).toEqual(near([2, 0.33333335, 0.33333335, 2]));
    expect(warnings).toEqual([expect.stringMatching(/Bounds refer to the average/)]);
  });

  it("is never averaged across more than rounding", () => {
    expect(() => define({ E: rowsOf("2 0.3|0.4 2"), symmetrise_mass: true })).toThrow(/more than rounding/);
  });
});
