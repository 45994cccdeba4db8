import { addScaled, copyOf, dot, scaled, type Vector, vectorOf, zeros } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import { multiply, multiplyTransposed, type SparseMatrix } from "../../sparse/matrix.js";
import { type Factor, isBreakdown, SparseSolver } from "../../sparse/solver.js";
import { type Cell, splitInThree } from "./cells.js";
import { Layout } from "./layout.js";
import { congruenceOf, lawAt, lawMatrix, type Side } from "./materials.js";
import { type Operators, operatorsOf } from "./operators.js";
import { type Port, portOf } from "./ports.js";
import type { Problem } from "./problem.js";

/** The field of least energy, and the balanced flux nearest to its own, for one port. */
export interface Pair {
  readonly unknowns: Vector;
  readonly strain: Vector;
  readonly flux: Vector;
  /** flux − D·strain, and D⁻¹ times that. */
  readonly misfit: Vector;
  readonly misfitStrain: Vector;
  /** The misfit's norm η. The field's error is no larger, in the norm of the energy. */
  readonly gap: number;
  /** The flux's norm. */
  readonly size: number;
}

/** How an output responds to a load: `value` ± half the product of their gaps, but for rounding. */
export interface Solution {
  readonly pairs: readonly Pair[];
  response(i: number, j: number): number;
}

/** The two finite-element problems on one mesh. Its ports are the loads, and then the outputs. */
export class Discretisation {
  readonly layout: Layout;
  readonly operators: Operators;
  readonly ports: readonly Port[];
  /** 1 for each unknown that is held. */
  readonly isHeld: Uint8Array;
  private readonly congruences: Partial<Record<keyof Operators, (law: SparseMatrix) => SparseMatrix>> = {};
  private readonly solvers: Partial<Record<keyof Operators, SparseSolver>> = {};

  constructor(
    readonly problem: Problem,
    readonly cells: readonly Cell[],
    readonly degree: number,
  ) {
    const layout = new Layout(problem, problem.components === 2 ? splitInThree(cells) : cells, degree);
    this.layout = layout;
    this.ports = [...problem.loads, ...problem.outputs].map(({ data }) => portOf(layout, data));
    this.operators = operatorsOf(layout);
    this.isHeld = new Uint8Array(layout.unknownCount);
    for (const [component, faces] of layout.heldFaces.entries()) {
      for (const face of faces)
        for (const unknown of layout.unknownsOn("faces", face, component)) this.isHeld[unknown] = 1;
    }
  }

  lawAt(side: Side, parameters: readonly number[]): SparseMatrix {
    return lawMatrix(
      this.layout,
      this.problem.media.map((medium) => lawAt(medium, side, parameters)),
    );
  }

  /** M D Mᵀ for one of the operators, and a solver for its pattern. */
  systemOf(operator: keyof Operators, law: SparseMatrix): { matrix: SparseMatrix; solver: SparseSolver } {
    this.congruences[operator] ??= congruenceOf(this.operators[operator].matrix, law);
    const matrix = this.congruences[operator](law);
    this.solvers[operator] ??= new SparseSolver(matrix);
    return { matrix, solver: this.solvers[operator] };
  }

  factorOf(operator: keyof Operators, law: SparseMatrix): Factor {
    const { matrix, solver } = this.systemOf(operator, law);
    if (operator === "strain") this.hold(matrix);
    const factor = solver.cholesky(matrix);
    return isBreakdown(factor) ? this.refuseSingular() : factor;
  }

  refuseSingular(): never {
    const fault = '"exact" cannot prove that the body is held: its equations are singular to working precision';
    const cure = "Hold every part along an edge, join parts along edges, and avoid slivers and extreme contrasts.";
    throw new InputError(`${fault}. ${cure}`, this.problem.place);
  }

  /** Bx, less the offset of a port. */
  strainOf(unknowns: Vector, port?: Port): Vector {
    const strain = multiplyTransposed(this.operators.strain.matrix, unknowns);
    return port ? addScaled(strain, port.offset.value, -1) : strain;
  }

  solveAt(parameters: readonly number[]): Solution {
    const { ports, operators, isHeld } = this;
    const law = this.lawAt("stiffness", parameters);
    /** What a field's flux leaves of the loads on one of the operators. */
    const shortfall = (operator: keyof Operators, loads: Vector, strain: Vector): Vector =>
      addScaled(copyOf(loads), multiply(operators[operator].matrix, multiply(law, strain)), -1);

    const primal = this.factorOf("strain", law);
    const fields = ports.map((port) => {
      const unknowns = copyOf(port.held.value);
      const free = (x: Vector): Vector => vectorOf(x.length, (i) => (isHeld[i] ? 0 : x[i]));
      for (let pass = 0; pass < 2; pass++) {
        const residual = shortfall("strain", port.work.value, this.strainOf(unknowns, port));
        addScaled(unknowns, free(primal.solve(free(residual))), 1);
      }
      return { unknowns, strain: this.strainOf(unknowns, port) };
    });
    const dual = this.factorOf("balance", law);
    const pairs = fields.map(({ unknowns, strain }, j): Pair => {
      const multipliers = dual.solve(shortfall("balance", ports[j].demand.value, strain));
      const misfitStrain = multiplyTransposed(operators.balance.matrix, multipliers);
      const [misfit, whole] = [multiply(law, misfitStrain), addScaled(copyOf(strain), misfitStrain, 1)];
      const flux = multiply(law, whole);
      const [gap, size] = [dot(misfit, misfitStrain), dot(flux, whole)].map((square) => Math.sqrt(Math.abs(square)));
      return { unknowns, strain, flux, misfit, misfitStrain, gap, size };
    });
    const response = (i: number, j: number): number => {
      const [a, b] = [pairs[i], pairs[j]];
      const work = dot(ports[i].work.value, b.unknowns) + dot(ports[j].work.value, a.unknowns);
      return work - dot(a.strain, b.flux) + dot(a.strain, b.misfit) + dot(a.misfit, b.misfitStrain) / 2;
    };
    return { pairs, response };
  }

  /** For each cell, Σ weight · its share of a pair's squared gap. */
  indicatorsOf(pairs: readonly Pair[], weights: readonly number[]): Vector {
    const { layout, problem, cells } = this;
    const [indicators, parts] = [zeros(cells.length), layout.cells.length / cells.length];
    for (const [j, { misfit, misfitStrain }] of pairs.entries()) {
      const weighted = scaled(misfit, weights[j]);
      for (const [m, { start, count, components, width, pieces }] of layout.blocks.entries()) {
        for (let i = 0; i < components * count; i++) {
          const cell = layout.cellOf(problem.media[m].sites.on, pieces[Math.floor((i % count) / width)]);
          indicators[Math.floor(cell / parts)] += weighted[start + i] * misfitStrain[start + i];
        }
      }
    }
    return indicators;
  }

  private hold({ columns, columnStarts, rowIndices, values }: SparseMatrix): void {
    for (let j = 0; j < columns; j++) {
      for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) {
        if (this.isHeld[j] || this.isHeld[rowIndices[p]]) values[p] = Number(rowIndices[p] === j);
      }
    }
  }
}
