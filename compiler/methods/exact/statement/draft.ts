import { binary, constantExpression, type Expression, variablesOf } from "../../../expression/expression.js";
import type { Cell } from "../../../fem/mesh.js";
import { InputError, type Place } from "../../../input-error.js";
import type { Locate } from "../../../model/key-path.js";
import { sideOf } from "../../../physics/domain.js";
import { cellsUnder } from "../../../physics/outputs.js";
import { type Part, piecesOf } from "../../../physics/parts.js";
import type { Where } from "../../../physics/schema.js";
import type { Readings } from "../../../physics/separate.js";
import type { Spelling, Value, Values } from "../../../physics/values.js";
import { type Ball, exactBall, over, times } from "../ball.js";
import { atomOf, monomialsOf, strengthKeyOf } from "../monomials.js";
import type { Datum, Load, Medium, Problem, Sites } from "../problem.js";
import type { Body } from "./body.js";

type Target = Omit<Datum, "weight" | "axes">;

/** A problem while it is collected from a model file. */
export class Draft {
  readonly media: Medium[] = [];
  private readonly loads = new Map<string, Load & { data: Datum[] }>();
  private readonly held: Map<number, Value>[];
  private readonly depth: number;

  /** The field counts from `reference`. */
  constructor(
    readonly body: Body,
    readonly values: Values,
    private readonly readings: Readings,
    components: number,
    readonly reference: number,
  ) {
    this.held = Array.from({ length: components }, () => new Map());
    this.depth = body.domain.depthAt(body.nodes[0]);
  }

  read(spelling: Spelling, place: Place): Value {
    return this.values.source(spelling, place);
  }

  /** Refuses a coefficient that depends on more than the parameters. */
  uniform(key: string, value: Value): Expression {
    const { values, readings } = this;
    const start = `With "exact", give it one value`;
    values.forbid(key, value, (index) => index >= values.time, `${start} that is typical, or make it a parameter.`);
    values.forbid(key, value, (index) => index >= readings.parameters.length, `${start} on each region or boundary.`);
    return value.expression;
  }

  /** A level of the field, counted from the reference. */
  rise({ expression, place }: Value): Value {
    const { reference } = this;
    return { expression: reference === 0 ? expression : binary("-", expression, constantExpression(reference)), place };
  }

  add(target: Target, value: Value, factor: Ball = exactBall(1)): void {
    const { values, readings, body } = this;
    if (values.hasField(value.expression)) {
      throw new InputError('with "exact", this cannot depend on the field. Take a typical value for it.', value.place);
    }
    for (const term of monomialsOf(value.expression, readings, body.domain.scale, value.place)) {
      const key = strengthKeyOf(term);
      const load = this.loads.get(key) ?? { times: atomOf(term), input: term.input, data: [] };
      load.data.push({ ...target, axes: term.axes, weight: times(term.weight, factor) });
      this.loads.set(key, load);
    }
  }

  /** A total that is spread evenly. */
  spread(value: Value, cells: readonly Cell[], component = 0): void {
    const sites = this.body.sitesOf(cells, value.place);
    const extent = times(this.body.measureOf(sites), exactBall(this.depth));
    this.add({ role: "load", sites, component }, value, over(exactBall(1), extent));
  }

  /** Where two boundaries hold the same face, the later one counts. */
  hold(boundary: Part, value: Value, component = 0): void {
    const { domain } = this.body;
    const faces = piecesOf(domain, boundary).map((piece) => sideOf(domain, piece, 0));
    for (const face of this.body.sitesOf(faces, value.place, true).members) this.held[component].set(face, value);
  }

  /** The mean of one component, or on a line its value at a point. */
  probe({ mean, at: point }: Where, at: Locate, component = 0): Datum[] {
    const { body } = this;
    if (point !== undefined && body.domain.dimension > 1) {
      const fault = "no energy bounds the exact solution at a single point of a plane";
      const cure = 'Give "mean" with a small region or a short boundary there, or remove "exact".';
      throw new InputError(`${fault}. ${cure}`, at("at"));
    }
    const sites = point
      ? body.pointAt(point[0] * body.domain.scale, at("at"))
      : body.sitesOf(cellsUnder(body.domain, mean ?? [], "group", at), at("mean"));
    return [{ role: "load", sites, component, axes: [], weight: over(exactBall(1), body.measureOf(sites)) }];
  }

  finished(outputs: Problem["outputs"], place: Place): Problem {
    const { body, media, reference, depth } = this;
    for (const [component, faces] of this.held.entries()) {
      for (const value of new Set(faces.values())) {
        const sites: Sites = { on: "faces", members: [...faces.keys()].filter((face) => faces.get(face) === value) };
        this.add({ role: "held", sites, component }, value);
      }
    }
    const { nodes, simplices, domain } = body;
    const held = this.held.map((faces) => [...faces.keys()]);
    const mesh = { dimension: domain.dimension, scale: domain.scale, nodes, simplices, depth };
    return {
      ...mesh,
      components: held.length,
      media,
      held,
      loads: [...this.loads.values()],
      outputs,
      reference,
      place,
    };
  }
}

export const isConstant = (e: Expression): boolean => variablesOf(e).length === 0;
