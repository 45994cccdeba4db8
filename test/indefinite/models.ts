import { defineModel, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { pointOf } from "../../compiler/verify/history.js";
import { build, randomSource } from "../sparse/matrices.js";

const indicator = (size, holds) => Array.from({ length: size }, (_, i) => Number(holds(i)));

/** A membrane of nx × ny nodes on the unit square, or a string if ny is 1. It is held along one edge. */
export function membrane(nx, ny = 1) {
  const size = nx * ny;
  const [x, y] = [(i) => ((i % nx) + 1) / nx, (i) => (Math.floor(i / nx) + 0.5) / ny];
  const along = (holds) =>
    build(size, (add, link) => {
      for (let i = 0; i < size; i++) {
        if (!holds(x(i))) continue;
        if (i % nx === 0) add(i, i, nx / ny);
        else link(i, i - 1, nx / ny);
      }
    });
  const diagonal = (entry) =>
    build(size, (add) => {
      for (let i = 0; i < size; i++) add(i, i, entry(i));
    });
  const patch = (cx, cy) => {
    const vector = indicator(size, (i) => Math.abs(x(i) - cx) < 0.13 && (ny === 1 || Math.abs(y(i) - cy) < 0.13));
    return vector.map((entry) => entry / vector.reduce((a, b) => a + b));
  };
  return {
    left: along((at) => at <= 0.5),
    right: along((at) => at > 0.5),
    across: build(size, (_, link) => {
      for (let i = nx; i < size; i++) link(i, i - nx, ny / nx);
    }),
    drift: build(size, (add) => {
      for (let i = 0; i < size; i++) if (i % nx > 0) [add(i, i - 1, -0.5 / ny), add(i - 1, i, 0.5 / ny)];
    }),
    mass: diagonal(() => 1 / size),
    edge: diagonal((i) => Number(x(i) === 1) / ny),
    source: patch(0.3, 0.6),
    probe: patch(0.8, 0.25),
  };
}

/** −Δu − k²u = f, with the stiffness of the right half as a second parameter, and any further terms. */
export function helmholtz({
  nx = 40,
  ny = 1,
  k = [1, 6],
  terms = () => [],
  parameters = {},
  output = {},
  ...rest
} = {}) {
  const parts = membrane(nx, ny);
  return defineModel({
    name: "membrane",
    parameters: { k: { range: k }, e: { range: [0.8, 1.3] }, ...parameters },
    inputs: { force: { range: [-1, 2] } },
    outputs: { u: { vector: parts.probe, ...output } },
    system: {
      stiffness: [
        { matrix: parts.left },
        { matrix: parts.right, times: "e" },
        ...(ny > 1 ? [{ matrix: parts.across }] : []),
        { matrix: parts.mass, times: "-k^2" },
        ...terms(parts),
      ],
      load: [{ vector: parts.source, input: "force" }],
    },
    ...rest,
  });
}

export const damping = (loss) => (parts) => [{ matrix: parts.mass, times: `i * ${loss} * k` }];

/** Darcy's law in mixed form on a ring of cells with one outlet: fluxes, then pressures. */
export function mixed({ cells = 20, output = {}, ...rest } = {}) {
  const size = 2 * cells + 1;
  const resistance = (holds) =>
    build(size, (add) => {
      for (let i = 0; i <= cells; i++) if (holds(i / cells)) add(i, i, (1 + 0.5 * Math.sin(i)) / cells);
    });
  const divergence = build(size, (add) => {
    const couple = (flux, cell, sign) => [add(flux, cells + 1 + cell, sign), add(cells + 1 + cell, flux, sign)];
    for (let i = 0; i < cells; i++) [couple(i, i, 1), couple(i + 1, i, -1)];
  });
  return defineModel({
    name: "mixed",
    parameters: { a: { range: [0.2, 5], scale: "log" }, b: { range: [1, 2] } },
    outputs: { pressure: { vector: indicator(size, (i) => i === cells + 5), ...output } },
    system: {
      stiffness: [
        { matrix: resistance((x) => x < 0.4), times: "a" },
        { matrix: resistance((x) => x >= 0.4), times: "b" },
        { matrix: divergence },
      ],
      load: [{ vector: indicator(size, (i) => i > cells).map((entry) => -entry / cells) }],
    },
    ...rest,
  });
}

/** Every corner, and then points that no training has seen. */
export function unseenRows({ parameters, inputs }, count, seed = 7) {
  const random = randomSource(seed);
  const readings = [...parameters, ...inputs];
  const shareOf = (k, i) => (k < 2 ** readings.length ? (k >> i) % 2 : random());
  return Array.from({ length: count }, (_, k) => readings.map((reading, i) => pointOf(reading, shareOf(k, i))));
}

/** Steps a file beside the truth model. Each row gives one record for each output, real or complex. */
export function against(model, bytes, rows, readingsOf = (row) => row) {
  const [truth, device] = [truthModel(model), load(bytes)];
  const width = model.complex ? 2 : 1;
  return rows.flatMap((row) => {
    const exact = [...truth.step(row)];
    device.inputs.set(readingsOf(row));
    const status = device.step();
    return Array.from({ length: exact.length / width }, (_, k) => {
      const parts = exact.slice(width * k, width * (k + 1));
      const error = Math.hypot(...parts.map((part, j) => part - device.values[width * k + j]));
      const [bound, estimate] = [device.bounds[width * k], device.errors[width * k]];
      return { row, status, size: Math.hypot(...parts), error, bound, estimate };
    });
  });
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
