import { type Model, truthModel } from "romlet/compiler";
import { variantOf } from "../variant.js";
import { dot, product, type Vector } from "./products.js";

/** The grid of the model file, halved `level` times, and drawn with some length. */
export function beam(level: number, length = 1): Model {
  return variantOf(
    new URL("beam.yaml", import.meta.url),
    [/cells: \d+/g, (cells) => `cells: ${Number(cells.slice(7)) * 2 ** level}`],
    [/x: \{ from: 0, to: 1/, () => `x: { from: 0, to: ${length}`],
  );
}

/**
 * The upper bounds from the shortest and the longest beam's displacements as they are, without the factor of the length
 * on uₓ. These are Lagrange elements of second order.
 */
export function plainUpperBounds(level: number, lengths: Vector): number[] {
  const models = lengths.map((length) => beam(level, length).geometry?.refined()?.model as Model);
  const [a, b] = [models[0], models[models.length - 1]].map((model) => {
    const truth = truthModel(model);
    truth.step([lengths[0]]);
    return [...truth.state];
  });
  return models.map(({ system: { stiffness, load } }) => {
    const form = (x: Vector, y: Vector): number => dot(x, product(stiffness[0].matrix, y));
    const [f, g] = [a, b].map((x) => dot(x, [...load[0].vector]));
    const [aa, ab, bb] = [form(a, a), form(a, b), form(b, b)];
    return -(f * f * bb - 2 * f * g * ab + g * g * aa) / (aa * bb - ab * ab) / 2;
  });
}
