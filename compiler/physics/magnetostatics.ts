import { binary, constantExpression } from "../expression/expression.js";
import type { Point } from "../fem/element.js";
import { dot } from "../fem/mapping.js";
import type { Cell } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import { type LoadTerm, sideCodes } from "../model/model.js";
import { quote } from "../readers/text.js";
import { Assembly } from "./assembly.js";
import { times } from "./balance.js";
import { bodiesOf, describeBody } from "./bodies.js";
import type { Domain } from "./domain.js";
import { type Discretised, type Functional, Lifted } from "./lifting.js";
import { MappedBalance, pulledBack, scaledBy } from "./mapped-balance.js";
import { Maps } from "./maps.js";
import { cellsUnder, probeOf } from "./outputs.js";
import { cellsOf, checkCoverage, nodesOf, type Part, partsOf } from "./parts.js";
import { Rotor } from "./rotor.js";
import type { MagnetostaticsDefinition } from "./schema.js";
import { one, type Readings } from "./separate.js";
import { positive, type Value, Values } from "./values.js";

type Region = Part<MagnetostaticsDefinition["regions"][string]>;

const vacuumReluctivity = constantExpression(1 / 1.25663706212e-6);

/** B = (∂A/∂y, −∂A/∂x): each component is the derivative along one of these. */
const curl: readonly Point[] = [
  [0, 1, 0],
  [-1, 0, 0],
];

/** curl(ν (curl A − remanence)) = J, for the potential A along z, with linear materials. */
export function discretiseMagnetostatics(
  domain: Domain,
  definition: MagnetostaticsDefinition,
  readings: Readings,
  locate: Locate,
): Discretised {
  if (domain.dimension !== 2) {
    throw new InputError(
      `magnetostatics needs a plane mesh, but ${domain.file} is ${domain.dimension}-D.`,
      locate("mesh"),
    );
  }
  const regions = partsOf(domain, "regions", definition.regions, locate);
  checkCoverage(domain, regions, "permeability", locate);
  const values = new Values(readings, domain);
  const maps = new Maps(domain, definition.maps ?? {}, readings, values, locate);
  const rotor = definition.rotor && new Rotor(domain, definition.rotor, values, (...keys) => locate("rotor", ...keys));
  const [body, band] = [0, 1].map(() => new MappedBalance(new Assembly(domain, readings, 1), values, maps));
  const { assembly } = body;
  for (const region of regions) addRegion(body, band, region, rotor);
  if (rotor) {
    maps.checkUnmoved([...rotor.band], "the cells at the rotor's interface", locate("rotor"));
    assembly.stiffness.push(...rotor.turned(band.assembly.stiffness, readings));
  }
  for (const boundary of partsOf(domain, "boundaries", definition.boundaries, locate)) {
    const potential = values.load(boundary.settings.potential, boundary.at("potential"));
    for (const node of nodesOf(domain, boundary)) assembly.held.set(node, potential);
  }
  const loose = bodiesOf(domain).find((nodes) => !nodes.some((node) => assembly.held.has(node)));
  if (loose) {
    const { subject, joining } = describeBody(domain, loose);
    const cure = 'Give its outer boundary "potential: 0".';
    throw new InputError(`nothing holds the potential of ${subject}. ${cure}${joining}`, locate("boundaries"));
  }
  const lifted = new Lifted(assembly);
  const outputs = Object.entries(definition.outputs).map(([name, output]) => {
    const at: Locate = (...keys) => locate("outputs", name, ...keys);
    const { functional, unit } = outputOf(body, output, at);
    const touches = (side: number): boolean =>
      functional.some(({ vector }) => vector.some((entry, node) => entry !== 0 && rotor?.sides[node] === side));
    if (touches(sideCodes.rotor) && touches(sideCodes.interface)) {
      throw new InputError("this output reaches into the rotor's cells at its interface. Move it to one side.", at());
    }
    return { ...lifted.outputOf(functional, at()), unit };
  });
  return {
    system: lifted.system(locate("boundaries")),
    outputs,
    lifted,
    ...(rotor && { sides: lifted.atFree(rotor.sides) }),
  };
}

function addRegion(body: MappedBalance, band: MappedBalance, region: Region, rotor: Rotor | undefined): void {
  const { values, assembly } = body;
  const { name, settings, at } = region;
  const { permeability, remanence, current, current_density: density } = settings;
  const cells = cellsOf(assembly.domain, region);
  if ((remanence ?? current ?? density) !== undefined) rotor?.checkClear(cells, quote(name), at());
  if (density !== undefined) body.source("current_density", values.load(density, at("current_density")), cells);
  if (current !== undefined) {
    const depth = { expression: constantExpression(assembly.domain.depthAt([])), place: at("current") };
    body.total("current", times(values.load(current, at("current")), depth), cells);
  }
  if (permeability === undefined) {
    if (remanence === undefined) return;
    throw new InputError(`the magnet ${quote(name)} needs its own "permeability". Add it.`, at("remanence"));
  }
  const relative = values.material("permeability", permeability, at("permeability"), cells, positive);
  const reluctivity = { ...relative, expression: binary("/", vacuumReluctivity, relative.expression) };
  body.conduction(
    [[reluctivity]],
    cells.filter((cell) => !rotor?.band.has(cell)),
  );
  band.conduction(
    [[reluctivity]],
    cells.filter((cell) => rotor?.band.has(cell)),
  );
  for (const [axis, entry] of values.perAxis("remanence", remanence ?? [0, 0], at("remanence")).entries()) {
    if (entry === 0) continue;
    const coercivity = times(reluctivity, values.load(entry, at("remanence", axis)));
    assembly.load.push(...derivativeTerms(body, coercivity, curl[axis], cells));
  }
}

/** ∫ value · ∂v/∂direction, on the mapped cells. */
function derivativeTerms(
  { assembly, maps }: MappedBalance,
  value: Value,
  direction: Point,
  cells: readonly Cell[],
): LoadTerm[] {
  const along = (strength: Value, axis: Point, own: readonly Cell[]): LoadTerm[] =>
    assembly.vectors(strength, own, {
      degree: [0, 1],
      form:
        ({ gradients }) =>
        (i) =>
          dot(gradients[i], axis),
    });
  return [...maps.byMap(cells)].flatMap(([map, own]) =>
    map === undefined
      ? along(value, direction, own)
      : [0, 1].flatMap((m) => along(scaledBy(value, maps.factors.of(pulledBack(map, direction, m))), map.axes[m], own)),
  );
}

function outputOf(
  body: MappedBalance,
  output: MagnetostaticsDefinition["outputs"][string],
  at: Locate,
): { functional: Functional; unit: string } {
  const { assembly, maps } = body;
  const { domain } = assembly;
  const { linkage, flux_density: component, mean } = output;
  if (linkage !== undefined) {
    if ((mean ?? output.at ?? component) !== undefined || Object.keys(linkage).length === 0) {
      throw new InputError(
        '"linkage" stands alone, with the turns of each side of the coil, as in { go: 50, back: -50 }.',
        at(),
      );
    }
    const functional = Object.entries(linkage).flatMap(([name, turns]) => {
      const place = at("linkage", name);
      const cells = cellsUnder(domain, name, "region", () => place);
      maps.checkMean(cells, place);
      return assembly.spread({ expression: constantExpression(turns * domain.depthAt([])), place }, cells);
    });
    return { functional, unit: "Wb" };
  }
  if (component === undefined) {
    if (mean !== undefined) maps.checkMean(cellsUnder(domain, mean, "group", at), at("mean"));
    return { functional: probeOf(assembly, output, at), unit: "Wb/m" };
  }
  if (mean === undefined || output.at !== undefined) {
    throw new InputError('a flux density is a mean over regions. Give "mean", and no "at".', at());
  }
  const place = at("mean");
  const cells = cellsUnder(domain, mean, "region", at);
  maps.checkUnmoved(cells, "a flux density", place);
  const share = { expression: binary("/", one, constantExpression(assembly.measureOf(cells, place))), place };
  return { functional: derivativeTerms(body, share, curl[component === "x" ? 0 : 1], cells), unit: "T" };
}
