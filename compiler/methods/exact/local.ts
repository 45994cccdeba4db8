import { addScaled, copyOf } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import { multiply, multiplyTransposed } from "../../sparse/matrix.js";
import { Discretisation, type Pair } from "./discretisation.js";

type Snapshot = Pick<Pair, "unknowns" | "flux">;

/**
 * Solves as `solveAt` does, but balances the flux cell by cell, from the ends' forces that the field implies
 * (Ladevèze and Leguillon). That is how Yano does it, and it is less sharp on a coarse mesh.
 */
export function locallyBalanced(whole: Discretisation): (parameters: readonly number[]) => Snapshot[] {
  const { problem, cells, degree } = whole;
  const exchanging = problem.media.flatMap(({ kind, sites }) =>
    kind === "value" && sites.on === "cells" ? sites.members : [],
  );
  if (
    problem.dimension > 1 ||
    new Set(exchanging).size < cells.length ||
    problem.media.some(({ kind }) => kind === "jump")
  ) {
    throw new InputError(
      'local equilibration needs a line with an exchange in every cell, and no contact. Use "global".',
    );
  }
  const apart = cells.map((cell, k) => ({ ...cell, vertices: [2 * k, 2 * k + 1] }));
  const broken = new Discretisation({ ...problem, held: [[]] }, apart, degree);
  const { layout, operators, ports } = broken;
  return (parameters) => {
    const law = broken.lawAt("stiffness", parameters);
    const factor = broken.factorOf("balance", law);
    return whole.solveAt(parameters).pairs.map(({ unknowns, strain }, j) => {
      const flux = multiply(law, strain);
      const forces = addScaled(multiply(operators.strain.matrix, flux), ports[j].work.value, -1);
      const demand = addScaled(copyOf(ports[j].demand.value), multiply(operators.balance.matrix, flux), -1);
      for (let end = 0; end < 2 * cells.length; end++) {
        demand[layout.balancesOn("faces", end, 0).first] += forces[layout.unknownsOn("faces", end, 0)[0]];
      }
      const change = multiply(law, multiplyTransposed(operators.balance.matrix, factor.solve(demand)));
      return { unknowns, flux: addScaled(flux, change, 1) };
    });
  };
}
