import { constantExpression } from "../expression/expression.js";
import { centroid, referenceElements } from "../fem/element.js";
import { dot, mappingAt } from "../fem/mapping.js";
import { type Cell, diameterOf } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { Sweep } from "../model/frequency.js";
import type { Locate } from "../model/key-path.js";
import { motions } from "../model/state-space-schema.js";
import { quote } from "../readers/text.js";
import { Assembly } from "./assembly.js";
import { type Domain, type Piece, sideOf } from "./domain.js";
import { type Discretised, Lifted, type OutputTerms } from "./lifting.js";
import { cellsUnder, probeOf } from "./outputs.js";
import { cellsOf, checkCoverage, facesOf, nodesOf, type Part, partsOf } from "./parts.js";
import { outwardOf } from "./quality.js";
import type { ElasticityDefinition } from "./schema.js";
import type { Readings } from "./separate.js";
import {
  isFixed,
  lameOf,
  type MeanStress,
  meanStressOf,
  type Solid,
  stiffnessOf,
  withStressUnknowns,
} from "./stress.js";
import { checkSupports } from "./supports.js";
import { axisNames, type Demand, positive, type Spelling, type Value, Values } from "./values.js";
import { vibrationTerms } from "./vibration.js";

type Region = Part<ElasticityDefinition["regions"][string]>;
type Boundary = Part<NonNullable<ElasticityDefinition["boundaries"]>[string]>;

const compressible: Demand = { words: "above -1 and below 0.5", holds: ({ low, high }) => low > -1 && high < 0.5 };

/** div σ + f = 0, or ρ s² u under a sine, for small strains of isotropic solids. */
export function discretiseElasticity(
  domain: Domain,
  definition: ElasticityDefinition,
  readings: Readings,
  locate: Locate,
  sweep?: Sweep,
): Discretised {
  const planeStress = checkPlane(domain, definition, locate);
  const regions = partsOf(domain, "regions", definition.regions, locate);
  const boundaries = partsOf(domain, "boundaries", definition.boundaries, locate);
  for (const key of ["youngs_modulus", "poisson_ratio"] as const) checkCoverage(domain, regions, key, locate);
  if (sweep) checkCoverage(domain, regions, "density", locate);
  const values = new Values(readings, domain);
  const assembly = new Assembly(domain, readings, domain.dimension);

  const elastic = regions.map((region) => ({ region, solid: solidOf(domain, values, region, planeStress).at(0) }));
  const solids = elastic.flatMap(({ solid }) => solid ?? []);
  for (const boundary of boundaries) addSupport(assembly, values, boundary);
  if (domain.axisymmetric) holdAxis(assembly, locate);
  // Inertia holds a free body at every frequency but zero.
  if (sweep?.reachesZero ?? true) checkSupports(assembly, locate("boundaries"));
  for (const region of regions) addForces(assembly, values, region, "body_force", () => cellsOf(domain, region));
  for (const boundary of boundaries) {
    const faces = (): Cell[] => facesOf(domain, boundary, "traction").map((face) => sideOf(domain, face, 0));
    addForces(assembly, values, boundary, "traction", faces);
    addPressure(assembly, values, boundary);
  }

  const lifted = new Lifted(assembly);
  const outputs = Object.entries(definition.outputs).map(([name, output]) =>
    outputOf(lifted, solids, output, planeStress, (...keys) => locate("outputs", name, ...keys)),
  );
  assembly.stiffness.push(...solids.flatMap((solid) => stiffnessOf(assembly, solid)));
  const rates = Object.entries(definition.outputs).map(([name, output]) => {
    const rate = Math.max(0, rateOf(output));
    if (rate === 0 || sweep) return rate;
    const cure = 'Add "frequency", or ask for the displacement.';
    throw new InputError(`a static model has no ${motions[rate]}. ${cure}`, locate("outputs", name, motions[rate]));
  });
  const dynamics = sweep && { dynamics: { terms: vibrationTerms(assembly, values, elastic), rates } };
  return { ...withStressUnknowns(lifted.system(locate("boundaries")), outputs, lifted), lifted, ...dynamics };
}

/** Whether the model is in plane stress. */
function checkPlane(
  { dimension, axisymmetric, file }: Domain,
  { mesh: { plane } }: ElasticityDefinition,
  locate: Locate,
): boolean {
  if (dimension === 1) {
    throw new InputError(
      `${file} has lines only, and beams are not supported. Mesh the body in 2-D or 3-D.`,
      locate("mesh"),
    );
  }
  const isPlane = dimension === 2 && !axisymmetric;
  if (isPlane && plane === undefined) {
    const cure = 'Add "plane: stress" for a thin plate, "plane: strain" for a long body, or "axisymmetric: true".';
    throw new InputError(`${file} is 2-D, and does not say what lies beyond its plane. ${cure}`, locate("mesh"));
  }
  if (!isPlane && plane !== undefined)
    throw new InputError('the mesh is not plane. Remove "plane".', locate("mesh", "plane"));
  return plane === "stress";
}

function solidOf(domain: Domain, values: Values, region: Region, planeStress: boolean): Solid[] {
  const {
    name,
    settings: { youngs_modulus, poisson_ratio },
    at,
  } = region;
  if (youngs_modulus === undefined && poisson_ratio === undefined) return [];
  if (youngs_modulus === undefined || poisson_ratio === undefined) {
    throw new InputError(
      `region ${quote(name)} needs "youngs_modulus" and "poisson_ratio" together. Add the other.`,
      at(),
    );
  }
  const cells = cellsOf(domain, region);
  const young = values.material("youngs_modulus", youngs_modulus, at("youngs_modulus"), cells, positive);
  const poisson = values.material("poisson_ratio", poisson_ratio, at("poisson_ratio"), cells, compressible);
  const { lambda, mu } = lameOf(young, poisson, planeStress);
  return [{ lambda, mu, stiffest: values.rangeOf(lambda).high + 2 * values.rangeOf(mu).high, cells }];
}

function addSupport(assembly: Assembly, values: Values, boundary: Boundary): void {
  const { domain, components, held } = assembly;
  const { displacement } = boundary.settings;
  if (displacement === undefined) return;
  const list = displacement === 0 ? domain.nodes[0].map(() => 0) : displacement;
  const nodes = nodesOf(domain, boundary);
  for (const [axis, spelling] of values.perAxis("displacement", list, boundary.at("displacement")).entries()) {
    if (spelling === null || spelling === "free") continue;
    const value = values.load(spelling, boundary.at("displacement", axis));
    for (const node of nodes) held.set(node * components + axis, value);
  }
}

/** A point on the axis stays on it. */
function holdAxis({ domain: { nodes }, components, held }: Assembly, locate: Locate): void {
  const zero: Value = { expression: constantExpression(0), place: locate("mesh", "axisymmetric") };
  const nearAxis = 1e-9 * diameterOf(nodes);
  for (const [node, [radius]] of nodes.entries()) if (radius < nearAxis) held.set(node * components, zero);
}

/** Adds the part's total `force`, and the force that `key` gives per volume or per area. */
function addForces<Key extends string>(
  assembly: Assembly,
  values: Values,
  part: Part<Partial<Record<Key | "force", readonly Spelling[]>>>,
  key: Key,
  cells: () => Cell[],
): void {
  const components = (name: Key | "force"): Value[] => {
    const list = part.settings[name];
    return list
      ? values.perAxis(name, list, part.at(name)).map((entry, axis) => values.load(entry, part.at(name, axis)))
      : [];
  };
  assembly.load.push(
    ...components(key).flatMap((value, axis) => assembly.sources(value, cells(), axis)),
    ...components("force").flatMap((value, axis) => assembly.spread(value, cellsOf(assembly.domain, part), axis)),
  );
}

function facesOutward(domain: Domain, face: Piece): boolean {
  const { kind, nodes } = sideOf(domain, face, 0);
  const element = referenceElements[kind];
  const { normal } = mappingAt(
    nodes.map((node) => domain.nodes[node]),
    element.shapesAt(centroid(element.nodes)),
  );
  const [{ owner, local }] = face.sides;
  return dot(normal, outwardOf(domain, domain.cells[owner], local)) > 0;
}

/** −∮ p n·v */
function addPressure(assembly: Assembly, values: Values, boundary: Boundary): void {
  const { domain, components: n } = assembly;
  if (boundary.settings.pressure === undefined) return;
  const pressure = values.load(boundary.settings.pressure, boundary.at("pressure"));
  const faces = facesOf(domain, boundary, "pressure");
  if (faces.some(({ sides }) => sides.length > 1)) {
    const fault = `${quote(boundary.name)} lies inside the body, where a pressure has no direction`;
    throw new InputError(`${fault}. Give a "traction".`, pressure.place);
  }
  for (const sign of [-1, 1]) {
    const cells = faces
      .filter((face) => facesOutward(domain, face) === sign < 0)
      .map((face) => sideOf(domain, face, 0));
    const terms = assembly.vectors(pressure, cells, {
      degree: [1, 1],
      form: (sample) => (i) => sign * sample.normal[i % n] * sample.values[Math.floor(i / n)],
    });
    assembly.load.push(...terms);
  }
}

/** The order of the derivative that an output reads, or −1 for a stress. */
const rateOf = (output: ElasticityDefinition["outputs"][string]): number =>
  motions.findIndex((motion) => output[motion] !== undefined);

function outputOf(
  lifted: Lifted,
  solids: readonly Solid[],
  output: ElasticityDefinition["outputs"][string],
  planeStress: boolean,
  at: Locate,
): OutputTerms | MeanStress {
  const { assembly } = lifted;
  const { stress, mean } = output;
  const [displacement, other] = motions.flatMap((motion) => output[motion] ?? []);
  if (other !== undefined) {
    throw new InputError('an output reads one of "displacement", "velocity" and "acceleration". Split it.', at());
  }
  if ((displacement === undefined) === (stress === undefined)) {
    throw new InputError('an output needs either "displacement", such as x, or "stress", such as xx.', at());
  }
  const component: string = displacement ?? stress ?? "";
  if (assembly.domain.dimension === 2 && component.includes("z") && (component !== "zz" || planeStress)) {
    throw new InputError(`this 2-D model has no ${component} component. Choose one in its plane.`, at());
  }
  if (displacement !== undefined) {
    const unit = ["m", "m/s", "m/s²"][rateOf(output)];
    return { ...lifted.outputOf(probeOf(assembly, output, at, axisNames.indexOf(displacement)), at()), unit };
  }
  if (mean === undefined || output.at !== undefined) {
    throw new InputError('a stress is a mean over a region. Give it "mean", and no "at".', at());
  }
  const chosen = new Set(cellsUnder(assembly.domain, mean, "region", at));
  const within = solids
    .map((solid) => ({ ...solid, cells: solid.cells.filter((cell) => chosen.has(cell)) }))
    .filter(({ cells }) => cells.length > 0);
  const found = meanStressOf(assembly, within, component, planeStress, at());
  return isFixed(found) ? { ...lifted.outputOf(found.functional, at()), unit: "Pa" } : found;
}
