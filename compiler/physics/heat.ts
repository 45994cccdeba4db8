import { binary, constantExpression } from "../expression/expression.js";
import type { BilinearForm } from "../fem/assemble.js";
import type { Cell } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import { quote } from "../readers/text.js";
import { Assembly, type Integrand } from "./assembly.js";
import { bodiesOf, cutAlong, describeBody } from "./bodies.js";
import { conductionOf, readConductivity } from "./conduction.js";
import { type Domain, type Piece, sideOf } from "./domain.js";
import { advectionOf, checkInlets, checkPeclet, type Flow } from "./flow.js";
import { type Discretised, Lifted } from "./lifting.js";
import { probeOf } from "./outputs.js";
import { cellsOf, checkAlone, checkCoverage, facesOf, nodesOf, type Part, partsOf } from "./parts.js";
import { type Setting, type Shift, shiftOf } from "./reference-temperature.js";
import type { HeatDefinition } from "./schema.js";
import { one, productOf } from "./separate.js";
import { nonnegative, positive, type Value, Values } from "./values.js";

type Region = Part<HeatDefinition["regions"][string]>;
type Boundary = Part<NonNullable<HeatDefinition["boundaries"]>[string]>;

const product: Integrand<BilinearForm> = {
  degree: [2, 0],
  form:
    ({ values }) =>
    (i, j) =>
      values[i] * values[j],
};

const times = (a: Value, b: Value): Value => ({ ...b, expression: productOf(a.expression, b.expression) });

/** ρc (T' + w·∇T) = div(k ∇T) + q, with the temperature counted from a reference. */
export function discretiseHeat(
  whole: Domain,
  definition: HeatDefinition,
  setting: Setting,
  locate: Locate,
): Discretised & Omit<Shift, "reference"> {
  const regions = partsOf(whole, "regions", definition.regions, locate);
  const boundaries = partsOf(whole, "boundaries", definition.boundaries, locate);
  const materialKeys = ["conductivity", ...(setting.time ? (["density", "heat_capacity"] as const) : [])] as const;
  for (const key of materialKeys) checkCoverage(whole, regions, key, locate);
  for (const boundary of boundaries) checkKeys(boundary);

  const contacts = boundaries.filter(({ settings }) => settings.resistance !== undefined);
  const domain = cutAlong(
    whole,
    contacts.flatMap((contact) => innerFacesOf(whole, contact)),
  );
  const values = new Values(setting, domain);
  const temperatures = new Map(
    boundaries.flatMap((boundary) => temperatureOf(boundary, values).map((value) => [boundary, value] as const)),
  );
  const { reference, ...shift } = shiftOf([...temperatures.values()], values, setting);
  const assembly = new Assembly(domain, { ...setting, inputs: shift.inputs }, 1);

  const flows = regions.flatMap((region) => addRegion(assembly, values, region, setting.time !== undefined));
  const advection = flows.flatMap((flow) => advectionOf(assembly, flow));
  assembly.stiffness.push(...advection);
  const links = contacts.flatMap((contact) => addContact(assembly, values, contact));
  for (const boundary of boundaries) addHeating(assembly, values, boundary);
  const anchors = [...temperatures].flatMap(([boundary, { expression, place }]) => {
    const rise = { expression: binary("-", expression, constantExpression(reference)), place };
    return addExchange(assembly, values, boundary, rise);
  });
  checkHeld(domain, links, new Set(anchors), locate);

  const lifted = new Lifted(assembly, reference);
  const outputs = Object.entries(definition.outputs).map(([name, where]) => {
    const at: Locate = (...keys) => locate("outputs", name, ...keys);
    return lifted.outputOf(probeOf(assembly, where, at), at());
  });
  const warnings = [
    ...shift.warnings,
    ...checkAmbients(boundaries, reference),
    ...flows.flatMap((flow) => checkPeclet(domain, values, flow)),
    ...checkInlets(assembly, values, flows, advection),
  ];
  return { ...shift, system: lifted.system(locate("boundaries")), outputs, lifted, warnings };
}

function checkKeys(boundary: Boundary): void {
  const { name, settings, at } = boundary;
  checkAlone(boundary, "temperature");
  checkAlone(boundary, "resistance");
  if (settings.ambient === undefined || settings.convection !== undefined) return;
  const cure = 'Add the film coefficient, or hold it with "temperature".';
  throw new InputError(`${quote(name)} has "ambient", but no "convection". ${cure}`, at("ambient"));
}

function temperatureOf({ settings: { temperature, convection, ambient = 0 }, at }: Boundary, values: Values): Value[] {
  if (temperature !== undefined) return [values.load(temperature, at("temperature"))];
  return convection === undefined ? [] : [values.load(ambient, at("ambient"))];
}

function checkAmbients(boundaries: readonly Boundary[], reference: number): string[] {
  const hasOthers = reference !== 0 || boundaries.some(({ settings }) => settings.ambient || settings.temperature);
  return boundaries
    .filter(({ settings }) => hasOthers && settings.convection !== undefined && settings.ambient === undefined)
    .map(({ name, at }) => new InputError(`${quote(name)} has no "ambient", so it faces 0. Add one.`, at()).message);
}

function addRegion(assembly: Assembly, values: Values, region: Region, isTransient: boolean): Flow[] {
  const { domain } = assembly;
  const { name, settings, at } = region;
  const cells = cellsOf(domain, region);
  const conductivity =
    settings.conductivity === undefined
      ? undefined
      : readConductivity(settings.conductivity, values, domain, cells, at("conductivity"));
  const [density, heatCapacity] = (["density", "heat_capacity"] as const).map((key) =>
    settings[key] === undefined ? undefined : values.material(key, settings[key], at(key), cells, positive),
  );
  const capacity = density && heatCapacity && times(density, heatCapacity);
  if (conductivity) assembly.stiffness.push(...conductionOf(assembly, conductivity, cells));
  if (isTransient && capacity) assembly.mass.push(...assembly.matrices(capacity, cells, product));
  else if (isTransient && (density || heatCapacity)) {
    throw new InputError(`region ${quote(name)} needs "density" and "heat_capacity" together. Add the other.`, at());
  }
  if (settings.source !== undefined)
    assembly.load.push(...assembly.sources(values.load(settings.source, at("source")), cells));
  if (settings.power !== undefined)
    assembly.load.push(...assembly.spread(values.load(settings.power, at("power")), cells));
  if (settings.velocity === undefined) return [];
  if (conductivity === undefined || capacity === undefined) {
    const needs = '"conductivity", "density" and "heat_capacity", even in a steady model';
    throw new InputError(`a region with a velocity needs ${needs}. Add them to ${quote(name)}.`, at("velocity"));
  }
  const carriage = values
    .perAxis("velocity", settings.velocity, at("velocity"))
    .map((speed, axis) => times(capacity, values.material("velocity", speed, at("velocity", axis), cells)));
  return [{ carriage, conductivity, cells }];
}

function innerFacesOf(domain: Domain, contact: Boundary): Piece[] {
  const faces = facesOf(domain, contact, "resistance");
  if (faces.every(({ sides }) => sides.length === 2)) return faces;
  const fault = `a contact resistance needs cells on both sides, but ${quote(contact.name)} lies on the outside`;
  const cure = "Name a face that two regions share, as BooleanFragments or Coherence in Gmsh makes them do.";
  throw new InputError(`${fault}. ${cure}`, contact.at("resistance"));
}

/** ∮ [u][v] / R, where [u] is the jump. Returns the nodes that each face joins. */
function addContact(assembly: Assembly, values: Values, contact: Boundary): number[][] {
  const { domain } = assembly;
  const faces = innerFacesOf(domain, contact);
  const [near, far] = [0, 1].map((side) => faces.map((face) => sideOf(domain, face, side)));
  const across = new Map(near.map(({ nodes }, k) => [nodes, [...nodes, ...far[k].nodes]]));
  const place = contact.at("resistance");
  const resistance = values.material("resistance", contact.settings.resistance ?? 0, place, near, positive);
  const terms = assembly.matrices({ expression: binary("/", one, resistance.expression), place }, near, {
    degree: [2, 0],
    unknownsOf: (cell) => across.get(cell) ?? [],
    form: (sample) => {
      const jumps = [...sample.values, ...sample.values.map((value) => -value)];
      return (i, j) => jumps[i] * jumps[j];
    },
  });
  assembly.stiffness.push(...terms);
  return [...across.values()];
}

function surfaceOf(domain: Domain, boundary: Boundary, key: string): Cell[] {
  return facesOf(domain, boundary, key).map((face) => sideOf(domain, face, 0));
}

function addHeating(assembly: Assembly, values: Values, boundary: Boundary): void {
  const { domain, load } = assembly;
  const { flux, power } = boundary.settings;
  if (flux !== undefined)
    load.push(...assembly.sources(values.load(flux, boundary.at("flux")), surfaceOf(domain, boundary, "flux")));
  if (power !== undefined)
    load.push(...assembly.spread(values.load(power, boundary.at("power")), cellsOf(domain, boundary)));
}

/** Holds a boundary at a temperature, or cools it towards one. Returns the nodes whose level that settles. */
function addExchange(assembly: Assembly, values: Values, boundary: Boundary, temperature: Value): number[] {
  const { domain } = assembly;
  const { convection } = boundary.settings;
  if (convection === undefined) {
    const nodes = nodesOf(domain, boundary);
    for (const node of nodes) assembly.held.set(node, temperature);
    return nodes;
  }
  const faces = surfaceOf(domain, boundary, "convection");
  const film = values.material("convection", convection, boundary.at("convection"), faces, nonnegative);
  assembly.stiffness.push(...assembly.matrices(film, faces, product));
  assembly.load.push(...assembly.sources(times(film, temperature), faces));
  return values.rangeOf(film).high === 0 ? [] : faces.flatMap(({ nodes }) => nodes);
}

function checkHeld(domain: Domain, links: number[][], anchors: ReadonlySet<number>, locate: Locate): void {
  const loose = bodiesOf(domain, links).find((body) => !body.some((node) => anchors.has(node)));
  if (loose === undefined) return;
  const { subject, joining } = describeBody(domain, loose);
  const cure = 'Give one of its boundaries a "temperature", or a "convection" above 0.';
  throw new InputError(
    `${subject} is insulated all round, so nothing holds its temperature. ${cure}${joining}`,
    locate("boundaries"),
  );
}
