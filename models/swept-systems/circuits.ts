import { defineModel, type Model, type SparseMatrix } from "romlet/compiler";
import { Entries } from "../wave-problems/assembly.js";

/** E x' = A x + B u and y = C x, with one input and one output, swept in hertz. */
function swept(
  name: string,
  band: [number, number],
  E: SparseMatrix,
  A: SparseMatrix,
  B: number[],
  C: number[],
): Model {
  return defineModel({
    name,
    parameters: { f: { range: band, unit: "Hz" } },
    frequency: "f",
    inputs: { u: { range: [-1, 1] } },
    "state-space": { E, A, B, C },
    outputs: { y: {} },
  });
}

const listOf = (length: number, entry: (k: number) => number): number[] => Array.from({ length }, (_, k) => entry(k));

/** A stand-in: the unit square with cold edges, by five-point differences, heated and read on a patch. */
export function heatedPlate(side = 40): Model {
  const [size, h] = [side * side, 1 / (side + 1)];
  const [E, A] = [new Entries(size), new Entries(size)];
  for (let k = 0; k < size; k++) {
    E.add(k, k, h * h);
    A.add(k, k, -4);
    for (const other of [k % side > 0 ? k - 1 : -1, k - side]) {
      A.add(k, other, 1);
      A.add(other, k, 1);
    }
  }
  const isNear = (index: number, centre: number): boolean => Math.abs((index + 1) * h - centre) < 0.1;
  const patch = listOf(size, (k) => Number(isNear(k % side, 0.3) && isNear(Math.floor(k / side), 0.4)));
  const count = patch.reduce((a, b) => a + b);
  const port = patch.map((entry) => entry / count);
  return swept("heated-plate", [1, 1000], E.matrix, A.matrix, port, port);
}

/**
 * A stand-in for the spiral inductor: the admittance of a copper wire, 10 cm long and 1 mm thick, as concentric tubes with
 * their partial inductances. The tubes thin towards the skin. As in the original, E is dense and A is diagonal.
 */
export function copperWire(tubes: number): Model {
  const [length, radius] = [0.1, 5e-4];
  const edges = listOf(tubes + 1, (k) => (k === tubes ? radius : radius * (1 - 1e-4 ** (k / tubes))));
  const [E, A] = [new Entries(tubes), new Entries(tubes)];
  for (let i = 0; i < tubes; i++) {
    A.add(i, i, (-1.7e-8 * length) / (Math.PI * (edges[i + 1] ** 2 - edges[i] ** 2)));
    for (let j = 0; j < tubes; j++) {
      const outer = Math.max(i, j);
      E.add(i, j, 2e-7 * length * (Math.log((4 * length) / (edges[outer] + edges[outer + 1])) - 1));
    }
  }
  const ones = listOf(tubes, () => 1);
  return swept("copper-wire", [1, 1e10], E.matrix, A.matrix, ones, ones);
}

/**
 * A stand-in: a binary tree of segments, each a resistor and an inductor in series and then a capacitor to ground, driven
 * by a voltage source. The unknowns are the root's voltage, the source's current, and two voltages and a current for each
 * segment, so E is singular. The output is the voltage of the last leaf.
 */
export function rlcTree(levels = 11): Model {
  const segments = 2 ** levels - 1;
  const size = 3 * segments + 2;
  const [E, A] = [new Entries(size), new Entries(size)];
  const flows = (current: number, node: number, sign: number): void => {
    A.add(node, current, sign);
    A.add(current, node, -sign);
  };
  flows(1, 0, 1);
  for (let k = 0; k < segments; k++) {
    const [middle, end, current] = [3 * k + 2, 3 * k + 3, 3 * k + 4];
    const start = k === 0 ? 0 : 3 * Math.floor((k - 1) / 2) + 3;
    const conductance = 1 / (10 * (1 + Math.sin(k) / 2));
    for (const i of [start, middle]) for (const j of [start, middle]) A.add(i, j, i === j ? -conductance : conductance);
    flows(current, middle, -1);
    flows(current, end, 1);
    E.add(current, current, 1e-9 * (1 + Math.sin(2 * k) / 2));
    E.add(end, end, 0.3e-12 * (1 + Math.sin(3 * k) / 2));
  }
  const [B, C] = [1, size - 2].map((index) => listOf(size, (k) => Number(k === index)));
  return swept("rlc-tree", [0, 3e9], E.matrix, A.matrix, B, C);
}
