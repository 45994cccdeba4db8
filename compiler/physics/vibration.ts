import { imaginaryUnit } from "../expression/complex.js";
import type { BilinearForm } from "../fem/assemble.js";
import { InputError } from "../input-error.js";
import type { ComplexTerm } from "../model/complex.js";
import type { MatrixTerm } from "../model/model.js";
import { quote } from "../readers/text.js";
import type { Assembly, Integrand } from "./assembly.js";
import { times } from "./balance.js";
import { harmonicTerms } from "./harmonic.js";
import { cellsOf, type Part } from "./parts.js";
import type { ElasticityDefinition } from "./schema.js";
import { type Solid, stiffnessOf } from "./stress.js";
import { nonnegative, positive, type Value, type Values } from "./values.js";

export interface ElasticRegion {
  readonly region: Part<ElasticityDefinition["regions"][string]>;
  /** Absent if another region gives these cells their stiffness. */
  readonly solid?: Solid;
}

const vectorProduct = (n: number): Integrand<BilinearForm> => ({
  degree: [2, 0],
  form:
    ({ values }) =>
    (i, j) =>
      i % n === j % n ? values[Math.floor(i / n)] * values[Math.floor(j / n)] : 0,
});

/** s² M + s (α M + β K) + i η K, with a consistent mass, and with α, β and η of each region's own. */
export function vibrationTerms(assembly: Assembly, values: Values, regions: readonly ElasticRegion[]): ComplexTerm[] {
  const [mass, viscous, hysteretic]: MatrixTerm[][] = [[], [], []];
  for (const { region, solid } of regions) {
    const { name, settings, at } = region;
    const cells = cellsOf(assembly.domain, region);
    const read = (key: "density" | "mass_damping" | "stiffness_damping" | "loss_factor"): Value | undefined => {
      const spelling = settings[key];
      if (spelling === undefined) return undefined;
      const needs = key === "density" ? key : key === "mass_damping" ? "density" : "youngs_modulus";
      if (settings[needs] === undefined) {
        const cure = `Move it to the region that has "${needs}".`;
        throw new InputError(`region ${quote(name)} has "${key}", but no "${needs}". ${cure}`, at(key));
      }
      return values.material(key, spelling, at(key), cells, key === "density" ? positive : nonnegative);
    };
    const inertia = (value: Value): MatrixTerm[] => assembly.matrices(value, cells, vectorProduct(assembly.components));
    const strain = (factor?: Value): MatrixTerm[] =>
      factor && solid
        ? stiffnessOf(assembly, { ...solid, lambda: times(solid.lambda, factor), mu: times(solid.mu, factor) })
        : [];
    const [density, alpha] = [read("density"), read("mass_damping")];
    if (density) mass.push(...inertia(density));
    if (density && alpha) viscous.push(...inertia(times(density, alpha)));
    viscous.push(...strain(read("stiffness_damping")));
    hysteretic.push(...strain(read("loss_factor")));
  }
  return [...harmonicTerms(hysteretic, 0, imaginaryUnit), ...harmonicTerms(viscous, 1), ...harmonicTerms(mass, 2)];
}
