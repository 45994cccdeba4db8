import { binary, constantExpression, type Expression } from "../expression/expression.js";
import { InputError, type Place } from "../input-error.js";
import { complexModel } from "../model/equations.js";
import type { Sweep } from "../model/frequency.js";
import type { Locate } from "../model/key-path.js";
import type { DirectTerm, LoadTerm, MatrixTerm, Model } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import { fromTriplets } from "../sparse/matrix.js";
import { gatherMatrices, gatherVectors } from "./assembly.js";
import { componentsOf } from "./bodies.js";
import type { Outline } from "./build.js";
import { equationsOf } from "./harmonic.js";
import type { NetworkDefinition, NetworkOutput } from "./network-schema.js";
import { shiftOf, unshifted } from "./reference-temperature.js";
import { one, productOf, type Readings, separate } from "./separate.js";
import { type Demand, nonnegative, positive, type Spelling, type Value, Values } from "./values.js";

interface Node {
  readonly name: string;
  readonly capacity?: Value;
  readonly power?: Value;
  readonly temperature?: Value;
}

interface Link {
  readonly ends: readonly Node[];
  readonly conductance: Value;
}

/** A network has no extent: its values are those of a single point. */
const nowhere = { nodes: [[]], dimension: 0, scale: 1 };
const point = [{ kind: "point", nodes: [0], groups: [], tag: 0 }] as const;

/** Cᵢ Tᵢ' = Pᵢ + Σ G (Tⱼ − Tᵢ) at every node that is not held, with the temperature counted from a reference. */
export function buildNetwork(
  network: NetworkDefinition,
  probes: Readonly<Record<string, NetworkOutput>>,
  outline: Outline,
  locate: Locate,
  sweep?: Sweep,
): Model {
  const at: Locate = (...keys) => locate("network", ...keys);
  const values = new Values(outline, nowhere);
  const nodes = readNodes(network, outline.time !== undefined, values, at);
  const links = readLinks(network, nodes, values, at);
  checkHeld(nodes, links, values, at, sweep);

  const { reference, ...shift } = (sweep ? unshifted : shiftOf)(
    nodes.flatMap(({ temperature }) => temperature ?? []),
    values,
    outline,
  );
  const free = nodes.filter(({ temperature }) => temperature === undefined);
  const terms = new Terms(free, { ...outline, inputs: shift.inputs });
  const inflows = links.flatMap(({ ends, conductance }) =>
    ends.flatMap(({ temperature }, side) => {
      if (temperature === undefined) return [];
      const rise = binary("-", temperature.expression, constantExpression(reference));
      return terms.loads(ends[1 - side], productOf(conductance.expression, rise), conductance.place);
    }),
  );
  const sources = free.flatMap((node) =>
    node.power ? terms.loads(node, node.power.expression, node.power.place) : [],
  );
  const stores = outline.time || sweep ? free : [];
  const system = {
    size: free.length,
    mass: gatherMatrices(stores.flatMap((node) => (node.capacity ? terms.matrices([node], node.capacity) : []))),
    stiffness: gatherMatrices(links.flatMap(({ ends, conductance }) => terms.matrices(ends, conductance))),
    load: gatherVectors([...sources, ...inflows]),
  };
  const outputs = outline.outputs.map((output) => {
    const { node: name = output.name, offset = 0 } = probes[output.name];
    const node = findNode(name, nodes, locate("outputs", output.name, "node"));
    const level = node.temperature?.expression ?? constantExpression(reference);
    const added = values.load(offset, locate("outputs", output.name, "offset"));
    return {
      ...output,
      vector: terms.unit(node),
      direct: terms.direct(binary("+", level, added.expression), added.place),
    };
  });
  const about = { ...outline, ...shift, unknownNames: free.map(({ name }) => name) };
  return sweep ? complexModel(equationsOf(system, outputs), about, sweep) : { ...about, system, outputs };
}

/** Writes values as affine terms in the unknowns, which are the nodes that are not held. */
class Terms {
  private readonly unknowns: ReadonlyMap<Node, number>;

  constructor(
    free: readonly Node[],
    private readonly readings: Readings,
  ) {
    this.unknowns = new Map(free.map((node, index) => [node, index]));
  }

  unit(node: Node, weight = 1): Float64Array {
    const vector = new Float64Array(this.unknowns.size);
    const index = this.unknowns.get(node);
    if (index !== undefined) vector[index] = weight;
    return vector;
  }

  /** value · d dᵀ, where d·x is the temperature of one node, or the difference of two. */
  matrices(ends: readonly Node[], { expression, place }: Value): MatrixTerm[] {
    const { size } = this.unknowns;
    const indices = ends.flatMap((node) => this.unknowns.get(node) ?? []);
    const rows = indices.flatMap((i) => indices.map(() => i));
    const columns = indices.flatMap(() => indices);
    return separate(expression, this.readings, place).map(({ weight, times }) => {
      const entries = rows.map((i, k) => (i === columns[k] ? weight : -weight));
      return { matrix: fromTriplets(size, size, rows, columns, entries), times, place };
    });
  }

  loads(node: Node, expression: Expression, place: Place): LoadTerm[] {
    return separate(expression, this.readings, place).map(({ weight, times, input }) => ({
      vector: this.unit(node, weight),
      times,
      input,
      place,
    }));
  }

  direct(expression: Expression, place: Place): DirectTerm[] {
    return separate(expression, this.readings, place).map(({ weight, times, input }) => ({
      times: productOf(constantExpression(weight), times),
      input,
      place,
    }));
  }
}

function material(values: Values, key: string, spelling: Spelling, at: Locate, demand: Demand): Value {
  return values.material(key, spelling, at(key), point, demand);
}

function readNodes({ nodes }: NetworkDefinition, isTransient: boolean, values: Values, locate: Locate): Node[] {
  return Object.entries(nodes).map(([name, settings]) => {
    const at: Locate = (...keys) => locate("nodes", name, ...keys);
    const { capacity, power, temperature } = settings ?? {};
    if (temperature !== undefined) {
      if ((capacity ?? power) === undefined) return { name, temperature: values.load(temperature, at("temperature")) };
      const key = capacity === undefined ? "power" : "capacity";
      const cure = 'Remove one of the two. To start every node at a temperature, use "initial".';
      throw new InputError(`${quote(name)} is held at its "temperature", so it can have no "${key}". ${cure}`, at(key));
    }
    if (isTransient && capacity === undefined) {
      const cure = 'Add one, however small, or hold the node with "temperature".';
      throw new InputError(`the model has a time step, but node ${quote(name)} has no "capacity". ${cure}`, at());
    }
    return {
      name,
      capacity: capacity === undefined ? undefined : material(values, "capacity", capacity, at, positive),
      power: power === undefined ? undefined : values.load(power, at("power")),
    };
  });
}

function readLinks({ links }: NetworkDefinition, nodes: readonly Node[], values: Values, locate: Locate): Link[] {
  return links.map(({ between, conductance, resistance }, index) => {
    const at: Locate = (...keys) => locate("links", index, ...keys);
    const ends = between.map((name, side) => findNode(name, nodes, at("between", side)));
    if (ends[0] === ends[1]) {
      throw new InputError(`this link joins ${quote(between[0])} to itself. Name two nodes.`, at("between"));
    }
    if (ends.every(({ temperature }) => temperature !== undefined)) {
      throw new InputError("both ends of this link are held, so it changes nothing. Remove it.", at("between"));
    }
    if (conductance !== undefined && resistance === undefined) {
      return { ends, conductance: material(values, "conductance", conductance, at, nonnegative) };
    }
    if (resistance === undefined || conductance !== undefined) {
      throw new InputError('a link needs either a "conductance" or a "resistance". Give it one of the two.', at());
    }
    const { expression, place } = material(values, "resistance", resistance, at, positive);
    return { ends, conductance: { expression: binary("/", one, expression), place } };
  });
}

function findNode(name: string, nodes: readonly Node[], place: Place): Node {
  const node = nodes.find((each) => each.name === name);
  if (node !== undefined) return node;
  const names = nodes.map((each) => each.name);
  const cure = didYouMean(name, names) || " Name one of them here.";
  throw new InputError(`${quote(name)} is not a node. The nodes are: ${listNames(names)}.${cure}`, place);
}

function checkHeld(nodes: readonly Node[], links: readonly Link[], values: Values, at: Locate, sweep?: Sweep): void {
  const indices = new Map(nodes.map((node, index) => [node, index]));
  const joints = links
    .filter(({ conductance }) => values.rangeOf(conductance).high > 0)
    .map(({ ends }) => ends.map((node) => indices.get(node) as number));
  const bodies = componentsOf(nodes.length, joints);
  // Under a sine, a capacity holds its node as a link to an ambient would.
  const holds = ({ temperature, capacity }: Node): boolean =>
    temperature !== undefined || (sweep?.reachesZero === false && capacity !== undefined);
  const held = new Set(bodies.filter((_, index) => holds(nodes[index])));
  const loose = nodes.find((_, index) => !held.has(bodies[index]));
  if (loose === undefined) return;
  const fault = `no path leads from ${quote(loose.name)} to a held node, so nothing holds its temperature`;
  const cure = 'Link it to a node such as "air: { temperature: 20 }".';
  throw new InputError(`${fault}. ${cure}`, at("nodes", loose.name));
}
