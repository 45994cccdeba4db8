import { complexProduct, complexQuotient, imaginaryUnit, real } from "../expression/complex.js";
import { findUndefined, rangeOver } from "../expression/enclosure.js";
import { binary, type Expression, product } from "../expression/expression.js";
import { referenceElements } from "../fem/element.js";
import { boundsOf, type Cell } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { ComplexTerm } from "../model/complex.js";
import { powerOfS, type Sweep } from "../model/frequency.js";
import type { Locate } from "../model/key-path.js";
import type { LoadTerm, MatrixTerm } from "../model/model.js";
import { coefficient } from "../model/system.js";
import { quote } from "../readers/text.js";
import type { AcousticsDefinition } from "./acoustics-schema.js";
import { Assembly, gatherVectors } from "./assembly.js";
import { Balance, valueProduct } from "./balance.js";
import type { Outline } from "./build.js";
import type { Domain } from "./domain.js";
import { harmonicTerms } from "./harmonic.js";
import { type Discretised, Lifted } from "./lifting.js";
import { probeOf } from "./outputs.js";
import { cellsOf, checkAlone, checkCoverage, nodesOf, type Part, partsOf, surfaceOf } from "./parts.js";
import { one, productOf } from "./separate.js";
import { nonnegative, positive, type Value, Values } from "./values.js";

type Region = Part<AcousticsDefinition["regions"][string]>;
type Boundary = Part<NonNullable<AcousticsDefinition["boundaries"]>[string]>;

/** With fewer nodes than this to a wavelength, the mesh's own error passes a few percent. */
const nodesPerWavelength = 6;

/**
 * Helmholtz's equation for the amplitude of the pressure, with the bulk modulus κ = ρc² (1 + iη):
 * ∫ ∇p·∇w / ρ + s² ∫ p w / κ + s ∮ p w / Z = s ∮ v w + s ∫ q w.
 */
export function discretiseAcoustics(
  domain: Domain,
  definition: AcousticsDefinition,
  outline: Outline,
  locate: Locate,
  sweep?: Sweep,
): Discretised & { warnings: string[] } {
  if (sweep === undefined) {
    const cure = 'Add "frequency: f" with a parameter f in hertz, or a number of hertz.';
    throw new InputError(`acoustics needs a frequency. ${cure}`, locate("physics"));
  }
  const regions = partsOf(domain, "regions", definition.regions, locate);
  const boundaries = partsOf(domain, "boundaries", definition.boundaries, locate);
  for (const key of ["density", "sound_speed"] as const) checkCoverage(domain, regions, key, locate);
  const values = new Values(outline, domain);
  const assembly = new Assembly(domain, outline, 1);
  const fluids = regions.flatMap((region) => addFluid(new Balance(assembly, values, []), region, sweep));

  const flows: LoadTerm[] = [];
  for (const part of [...regions, ...boundaries]) {
    const { volume_velocity: total } = part.settings;
    if (total === undefined) continue;
    flows.push(...assembly.spread(values.load(total, part.at("volume_velocity")), cellsOf(domain, part)));
  }
  for (const boundary of boundaries) {
    const { pressure, velocity } = boundary.settings;
    checkAlone(boundary, "pressure");
    if (velocity !== undefined) {
      const faces = surfaceOf(domain, boundary, "velocity");
      flows.push(...assembly.sources(values.load(velocity, boundary.at("velocity")), faces));
    }
    if (pressure === undefined) continue;
    const held = values.load(pressure, boundary.at("pressure"));
    for (const node of nodesOf(domain, boundary)) assembly.held.set(node, held);
  }

  const lifted = new Lifted(assembly);
  const outputs = Object.entries(definition.outputs).map(([name, where]) => {
    const at: Locate = (...keys) => locate("outputs", name, ...keys);
    return { ...lifted.outputOf(probeOf(assembly, where, at), at()), unit: "Pa" };
  });
  const [storing, losing] = (["storing", "losing"] as const).map((key) => fluids.flatMap((fluid) => fluid[key]));
  const terms = [
    ...boundaries.flatMap((boundary) => wallTerms(assembly, boundary, outline)),
    ...harmonicTerms(storing, 2),
    ...harmonicTerms(losing, 2, imaginaryUnit),
  ];
  const load = gatherVectors(flows).map((term) => ({
    ...term,
    times: complexProduct(powerOfS(sweep, 1), real(term.times)),
  }));
  const warnings = fluids.flatMap((fluid) => fluid.warnings);
  return { system: lifted.system(locate("boundaries")), outputs, lifted, dynamics: { terms, load }, warnings };
}

/** The terms of the real and the imaginary part of ∫ p w / κ. */
interface Fluid {
  readonly storing: MatrixTerm[];
  readonly losing: MatrixTerm[];
  readonly warnings: string[];
}

function addFluid(balance: Balance, region: Region, sweep: Sweep): Fluid[] {
  const { assembly, values } = balance;
  const { name, settings, at } = region;
  if ((settings.density ?? settings.sound_speed ?? settings.loss_factor) === undefined) return [];
  if (settings.density === undefined || settings.sound_speed === undefined) {
    throw new InputError(`region ${quote(name)} needs "density" and "sound_speed" together. Add what it lacks.`, at());
  }
  const cells = cellsOf(assembly.domain, region);
  const density = values.material("density", settings.density, at("density"), cells, positive);
  const speed = values.material("sound_speed", settings.sound_speed, at("sound_speed"), cells, positive);
  const loss = values.material("loss_factor", settings.loss_factor ?? 0, at("loss_factor"), cells, nonnegative);
  balance.diffusion("density", { ...density, expression: binary("/", one, density.expression) }, cells);
  const [rho, c, eta] = [density, speed, loss].map(({ expression }) => expression);
  const over = (e: Expression): MatrixTerm[] => {
    const share = binary("/", e, binary("+", one, productOf(eta, eta)));
    const expression = binary("/", share, productOf(rho, c, c));
    return assembly.matrices({ ...speed, expression }, cells, valueProduct);
  };
  const warnings = checkResolution(assembly.domain, cells, values.rangeOf(speed).low, sweep, region);
  return [{ storing: over(one), losing: over(product(-1, eta)), warnings }];
}

/** s ∮ p w / Z */
function wallTerms(assembly: Assembly, boundary: Boundary, outline: Outline): ComplexTerm[] {
  const { impedance } = boundary.settings;
  if (impedance === undefined) return [];
  const place = boundary.at("impedance");
  const own = coefficient(impedance, outline, place);
  const admittance = complexQuotient(real(1), own);
  const box = outline.parameters.map(({ range: [low, high] }) => ({ low, high }));
  if (findUndefined(admittance.re, box) ?? findUndefined(admittance.im, box)) {
    throw new InputError('"impedance" reaches 0. Keep it away from that, or write "pressure: 0".', place);
  }
  if (rangeOver(own.re, box).high < 0) {
    throw new InputError('"impedance" has a negative real part, as no passive wall has. Change its sign.', place);
  }
  const unit: Value = { expression: one, place };
  return harmonicTerms(
    assembly.matrices(unit, surfaceOf(assembly.domain, boundary, "impedance"), valueProduct),
    1,
    admittance,
  );
}

function checkResolution(
  domain: Domain,
  cells: readonly Cell[],
  speed: number,
  sweep: Sweep,
  region: Region,
): string[] {
  const spacing = cells.reduce((widest, { kind, nodes }) => {
    const extents = boundsOf(nodes.map((node) => domain.nodes[node])).map(({ low, high }) => high - low);
    return Math.max(widest, Math.max(...extents) / referenceElements[kind].order);
  }, 0);
  const count = (2 * Math.PI * speed) / Math.abs(sweep.highest) / spacing;
  if (!(count > 0 && count < nodesPerWavelength)) return [];
  const fault = `at the highest frequency, ${quote(region.name)} has only ${Number(count.toPrecision(2))} nodes to a wavelength`;
  const cure = `The bound does not cover the mesh's error: refine it to ${nodesPerWavelength} or more, or lower the frequency.`;
  return [new InputError(`${fault}. ${cure}`, region.at()).message];
}
