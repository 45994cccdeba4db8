import type { Candidate, Trained } from "../../reduction/training.js";
import type { Cases } from "./cases.js";
import { Forecaster, outlooksOf } from "./forecast.js";
import { exactProgram } from "./program.js";
import type { Spaces } from "./spaces.js";
import type { Expansion } from "./terms.js";

/** The first vectors of both bases, forecast on the known cases and on the worst that a search finds. */
export function candidateOf(expansion: Expansion, spaces: Spaces, cases: Cases, sizes = spaces.sizes): Candidate {
  const reduced = spaces.reduced(sizes);
  const forecaster = new Forecaster(expansion, reduced);
  const peaks = cases.climbed(forecaster, [...cases.known, ...cases.drawn()]).map(({ at }) => at);
  return {
    size: Math.max(1, sizes.stiffness, sizes.compliance),
    outlooks: outlooksOf([...cases.known, ...peaks].map((at) => forecaster.at(at, true))),
    program: () => exactProgram(expansion, reduced),
  };
}

export function meshOf({ problem, cells }: Spaces["discretisation"]): string {
  return `${cells.length} ${problem.dimension === 1 ? "lines" : "triangles"}`;
}

/** What the file says of how its bounds came about. */
export function described({ discretisation, defect }: Spaces): Omit<Trained, "candidate" | "stop"> {
  const { problem, cells, degree, layout } = discretisation;
  const given = problem.simplices.length;
  const mesh = `${meshOf(discretisation)}${cells.length > given ? `, refined from ${given}` : ""}`;
  return {
    method: "primal and complementary energy",
    against: "exact",
    notes: [
      `The bounds hold for the exact solution, mesh error included. The bases are of degree ${degree}, on ${mesh}.`,
    ],
    diagnostics: { cells: cells.length, degree, unknowns: layout.unknownCount, balances: layout.balanceCount, defect },
  };
}
