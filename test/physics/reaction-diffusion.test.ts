import { expect, it } from "vitest";
import { defineModel, truthModel } from "../../compiler/index.js";
import { fieldFigure } from "../../compiler/verify/page/figures.js";
import { vtkFile } from "../../compiler/verify/vtk.js";

const rod = (cells) => ({ grid: { x: { from: 0, to: 1, cells } } });
const reacting = (keys) => defineModel({ name: "vessel", physics: "reaction-diffusion", mesh: rod(10), ...keys });

const coal = {
  parameters: { mu: { range: [12, 12.6] } },
  time: { step: 1e-3 },
  fields: { T: { diffusivity: 1 }, c: { diffusivity: 0.233, initial: "1 / (3*x + 1)^2 - 1" } },
  reactions: { burning: { rate: "(c + 1) * exp(-mu / (T + 1))", yields: { T: "4.287 * 70000", c: -70000 } } },
  boundaries: { xmin: { T: { value: 0 }, c: { value: 0 } }, xmax: { T: { value: 0 } } },
  outputs: { s: { field: "T", at: [0.2] } },
};

it("ignites Grepl's coal pile at the known time and peak", () => {
  const model = reacting({ ...coal, mesh: rod(500) });
  expect(model.fields).toEqual([
    { name: "T", start: 0, end: 499 },
    { name: "c", start: 499, end: 999 },
  ]);
  expect(model.nonaffine).toHaveLength(1);
  const truth = truthModel(model);
  const outputs = Array.from({ length: 330 }, () => 1 + truth.step([12])[0]);
  expect(Math.max(...outputs)).toBeCloseTo(3.319, 3);
  expect(outputs.indexOf(Math.max(...outputs)) + 1).toBe(306);
});

it("follows a second-order reaction in a closed vessel, with fields of very different sizes", () => {
  const truth = truthModel(
    reacting({
      mesh: { grid: { x: [0, 0.3, 1], y: [0, 1, 3], simplices: true } },
      parameters: { n: { range: [1, 3] } },
      time: { step: 0.01, scheme: "crank-nicolson" },
      fields: { a: { diffusivity: 0, initial: 1e-9 }, b: { diffusivity: "1 + a", initial: 300 } },
      reactions: { pairing: { rate: "1e9 * a^2", yields: { a: -1, b: "1e9 * n" } } },
      outputs: { a: { field: "a", mean: "body" }, b: { field: "b", at: [0.5, 2] } },
    }),
  );
  const [a, b] = Array.from({ length: 100 }, () => truth.step([2]))[99];
  expect(1e9 * a).toBeCloseTo(0.5, 4);
  expect(b + 2e9 * a).toBeCloseTo(302, 10);
});

it("has the resistances of layers and a film in series, and a reaction only in its region", () => {
  const layers = {
    mesh: { ...rod(10), groups: { left: { x: [0, 0.5] }, right: { x: [0.5, 1] } } },
    inputs: { feed: { range: [0, 9] } },
    fields: { c: { diffusivity: { left: 1, right: 0.25 } } },
    boundaries: { xmin: { c: { transfer: 2, ambient: "feed" } }, xmax: { c: { flux: 3 } } },
    outputs: { end: { at: [1] } },
  };
  expect(truthModel(reacting(layers)).step([5])[0]).toBeCloseTo(5 + 3 * (0.5 + 0.5 + 2), 10);
  const reactions = { growth: { rate: 4, yields: { c: 0.5 }, region: "left" } };
  expect(truthModel(reacting({ ...layers, reactions })).step([5])[0]).toBeCloseTo(14 + 0.5 + 0.25, 10);
});

it("draws and exports each field by its name", () => {
  const model = reacting(coal);
  const values = model.geometry.fieldOf(truthModel(model).initialState([12]), [12]);
  const { fields } = fieldFigure(model.geometry, [{ key: "peak", title: "first", readings: "", values }]);
  expect(fields).toMatchObject([
    { name: "T", range: [0, 0] },
    { name: "c", range: [1 / 16 - 1, 0] },
  ]);
  expect(vtkFile(model.geometry, values)).toMatch(/Scalars="T">\n<DataArray[^>]*"T".*\n<DataArray[^>]*"c"/);
});

it.each([
  [{ fields: {} }, /there are no fields/],
  [{ fields: { mu: { diffusivity: 1 } } }, /fields.mu: "mu" cannot name a field/],
  [{ fields: { ...coal.fields, c: { diffusivity: -1 } } }, /"diffusivity" must be at least 0/],
  [{ fields: { ...coal.fields, c: { diffusivity: { bod: 1 } } } }, /fields.c.diffusivity.bod: .*Did you mean "body"/],
  [
    { reactions: { r: { rate: "C", yields: { c: 1 } } } },
    /"C" is not a parameter, an input or a field. Did you mean "c"/,
  ],
  [{ reactions: { r: { rate: "c", yields: { oxygen: 1 } } } }, /yields.oxygen: "oxygen" is not a field/],
  [{ reactions: { r: { rate: "c", yields: {} } } }, /changes no field/],
  [{ boundaries: { xmin: { T: { value: 0, flux: 1 } } } }, /both "value" and "flux"/],
  [{ boundaries: { xmin: { T: { ambient: 1 } } } }, /no "transfer"/],
  [{ outputs: { s: { at: [0] } } }, /has no "field". Add one of: T, c/],
  [{ time: undefined }, /fields.c.initial: a steady model has no initial state/],
])("%j is refused", (keys, message) => {
  expect(() => reacting({ ...coal, ...keys })).toThrow(message);
});
