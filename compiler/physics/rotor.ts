import { rangeOver } from "../expression/enclosure.js";
import { binary, call, constantExpression } from "../expression/expression.js";
import { centroid, referenceElements } from "../fem/element.js";
import type { Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import { type MatrixTerm, sideCodes } from "../model/model.js";
import { quote } from "../readers/text.js";
import { columnIndices, fromTriplets } from "../sparse/matrix.js";
import { gatherMatrices } from "./assembly.js";
import { type Domain, middleOf } from "./domain.js";
import { zero } from "./factors.js";
import { findGroups } from "./groups.js";
import { nodesOf } from "./parts.js";
import type { MagnetostaticsDefinition } from "./schema.js";
import { one, productOf, type Readings } from "./separate.js";
import type { Value, Values } from "./values.js";

const mostPositions = 1500;

/**
 * What lies within a circle of evenly spaced nodes turns: its outermost cells, the band, take hold of other nodes of the
 * circle. Between two such positions the band's matrix is blended linearly, which keeps the model affine in the angle.
 */
export class Rotor {
  readonly band: ReadonlySet<Cell>;
  /** For each node, one of `sideCodes`. */
  readonly sides: Float64Array;
  /** The nodes of the circle, anticlockwise. */
  private readonly circle: number[];
  private readonly angle: Value;

  constructor(
    domain: Domain,
    definition: NonNullable<MagnetostaticsDefinition["rotor"]>,
    values: Values,
    private readonly at: Locate,
  ) {
    const name = String(definition.interface);
    const place = at("interface");
    const groups = findGroups(domain, name, "boundary", place);
    const nodes = nodesOf(domain, { name, groups, settings: {}, at: () => place });
    const [cx, cy] = centroid(nodes.map((node) => domain.nodes[node]));
    const radiusOf = ([x, y]: readonly number[]): number => Math.hypot(x - cx, y - cy);
    const bearingOf = (node: number): number => Math.atan2(domain.nodes[node][1] - cy, domain.nodes[node][0] - cx);
    this.circle = nodes.sort((a, b) => bearingOf(a) - bearingOf(b));
    const radius = radiusOf(domain.nodes[nodes[0]]);
    const isEven = nodes.every(
      (node, k) =>
        Math.abs(radiusOf(domain.nodes[node]) / radius - 1) < 1e-6 &&
        Math.abs(bearingOf(node) - bearingOf(nodes[0]) - (2 * Math.PI * k) / nodes.length) < 1e-6,
    );
    if (!isEven || nodes.length < 6) {
      const cure = "Draw a whole circle in the air gap, and mesh it with Transfinite Curve.";
      throw new InputError(`${quote(name)} is not a circle of six or more evenly spaced nodes. ${cure}`, place);
    }
    if (domain.cells.some(({ kind }) => referenceElements[kind].order > 1)) {
      throw new InputError("a rotor needs cells of first order. Mesh it with those.", place);
    }
    const inner = domain.cells.filter(
      (cell) => radiusOf(middleOf(domain, cell)) < radius * Math.cos(Math.PI / nodes.length),
    );
    if (inner.length === 0 || inner.length === domain.cells.length) {
      throw new InputError(`${quote(name)} needs cells on both sides. Name a circle in the air gap.`, place);
    }
    this.sides = new Float64Array(domain.nodes.length).fill(sideCodes.stator);
    for (const cell of inner) for (const node of cell.nodes) this.sides[node] = sideCodes.rotor;
    for (const node of nodes) this.sides[node] = sideCodes.interface;
    this.band = new Set(inner.filter((cell) => cell.nodes.some((node) => this.sides[node] === sideCodes.interface)));
    this.angle = values.material("angle", definition.angle, at("angle"), []);
    values.forbid("angle", this.angle, (index) => index >= values.firstAxis, "Write it in the parameters.");
  }

  /** The band's terms at every position that the angle reaches. Their weights are hat functions, which sum to 1. */
  turned(band: readonly MatrixTerm[], { parameters }: Readings): MatrixTerm[] {
    const { circle } = this;
    const pitch = 360 / circle.length;
    const box = parameters.map(({ range, accuracy }) => ({ low: range[0] - accuracy, high: range[1] + accuracy }));
    const { low, high } = rangeOver(this.angle.expression, box);
    const first = Math.floor(low / pitch + 1e-9);
    const count = Math.ceil(high / pitch - 1e-9) - first + 1;
    if (!(count <= mostPositions)) {
      const fault = `the angle spans over ${mostPositions} steps of ${pitch} degrees`;
      throw new InputError(`${fault}. Narrow its range, or put fewer nodes on the circle.`, this.at("angle"));
    }
    const steps = binary("/", this.angle.expression, constantExpression(pitch));
    return gatherMatrices(band).flatMap(({ matrix, times, place }) => {
      const columns = columnIndices(matrix);
      return Array.from({ length: count }, (_, k) => {
        const position = first + k;
        const labels = Int32Array.from(this.sides.keys());
        for (const [i, node] of circle.entries()) labels[node] = circle.at((i + position) % circle.length) as number;
        const [is, js] = [matrix.rowIndices, columns].map((indices) => indices.map((node) => labels[node]));
        const hat = call("max", zero, binary("-", one, call("abs", binary("-", steps, constantExpression(position)))));
        return {
          matrix: fromTriplets(matrix.rows, matrix.columns, is, js, matrix.values),
          times: count === 1 ? times : productOf(times, hat),
          place,
        };
      });
    });
  }

  checkClear(cells: readonly Cell[], what: string, place: Place): void {
    if (!cells.some((cell) => this.band.has(cell))) return;
    throw new InputError(
      `${what} touches the rotor's interface from within. Leave a layer of air between them.`,
      place,
    );
  }
}
