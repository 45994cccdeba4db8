import { modulus, plus } from "../../../complex/scalar.js";
import type { Complex } from "../../../complex/vector.js";
import { norm } from "../../../dense/vector.js";
import { InputError } from "../../../input-error.js";
import { bilinear, type FullSystem, type Point } from "./full-system.js";
import type { ReducedPair } from "./reduced-pair.js";

export const boundNames = ["coercive", "inf-sup", "corrected"] as const;
export type BoundName = (typeof boundNames)[number];

type Ends = readonly [low: number, high: number];

/** One entry of the transfer function at one point, without its direct term. */
export interface ResponseEntry {
  /** The reduced model's value, with the correction added under the bound `corrected`. */
  readonly value: Complex;
  readonly bound: number;
  /** The reduced dual times the residual. */
  readonly correction: Complex;
  readonly residual: number;
  readonly dualResidual: number;
  /** Under the bound `coercive`: where the two parts of truth − value lie. */
  readonly enclosure?: { readonly re: Ends; readonly im: Ends };
}

function constantsOf(full: FullSystem, point: Point): [number, number] {
  const constants = full.coercivityAt(point);
  if (constants.every((constant) => constant > 0)) return constants;
  const fault = `the real and imaginary parts of the matrix are not both positive definite at [${point.join(", ")}]`;
  throw new InputError(`${fault}. Keep the frequency above 0, or use the bound "inf-sup".`);
}

/** By output and drive. The bounds are the paper's, with no allowance for rounding. See docs/response.md. */
export function entriesAt(full: FullSystem, pair: ReducedPair, kind: BoundName, point: Point): ResponseEntry[][] {
  const [states, duals] = pair.solveAt(point);
  const constants = kind === "coercive" ? constantsOf(full, point) : [full.infSupAt(point)];
  return duals.map((dual, o) =>
    states.map((primal): ResponseEntry => {
      const [residual, dualResidual] = [norm(primal.residual), norm(dual.residual)];
      const [value, correction] = [bilinear(full.probes[o], primal.state), bilinear(dual.state, primal.residual)];
      const common = { correction, residual, dualResidual };
      const both = residual * dualResidual;
      if (kind === "corrected") return { ...common, value: plus(value, correction), bound: both / constants[0] };
      if (kind === "inf-sup") return { ...common, value, bound: both / constants[0] + modulus(correction) };
      // If Re x*Gx ≥ α‖x‖², then ‖2αG⁻¹ − I‖ ≤ 1. The same holds for −iG, with γ.
      const overlap = bilinear(dual.residual, primal.residual).re;
      const [re, im] = [overlap, -overlap].map(
        (centre, k): Ends => [(centre - both) / (2 * constants[k]), (centre + both) / (2 * constants[k])],
      );
      const bound = Math.hypot(Math.max(-re[0], re[1]), Math.max(-im[0], im[1]));
      return { ...common, value, bound, enclosure: { re, im } };
    }),
  );
}
