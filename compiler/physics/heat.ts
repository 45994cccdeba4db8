import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, variablesOf } from "../expression/expression.js";
import type { BilinearForm } from "../fem/assemble.js";
import type { Cell } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { Sweep } from "../model/frequency.js";
import type { Locate } from "../model/key-path.js";
import { quote } from "../readers/text.js";
import { columnIndices } from "../sparse/matrix.js";
import { Assembly, type Integrand } from "./assembly.js";
import { Balance, times } from "./balance.js";
import { bodiesOf, cutAlong, describeBody } from "./bodies.js";
import { addConduction, readConductivity } from "./conduction.js";
import { type Domain, type Piece, sideOf } from "./domain.js";
import { advectionOf, checkInlets, checkPeclet, type Flow } from "./flow.js";
import { harmonicTerms } from "./harmonic.js";
import { type Discretised, Lifted } from "./lifting.js";
import { MappedBalance, scaledBy } from "./mapped-balance.js";
import { Maps } from "./maps.js";
import { cellsUnder, probeOf } from "./outputs.js";
import { cellsOf, checkAlone, checkCoverage, facesOf, nodesOf, type Part, partsOf, surfaceOf } from "./parts.js";
import { addRadiation, fraction, zeroOf } from "./radiation.js";
import { type Setting, type Shift, shiftOf, unshifted } from "./reference-temperature.js";
import type { HeatDefinition } from "./schema.js";
import { one } from "./separate.js";
import { siteTermsOf } from "./site-terms.js";
import { nonnegative, positive, type Spelling, type Value, Values } from "./values.js";

type Region = Part<HeatDefinition["regions"][string]>;
type Boundary = Part<NonNullable<HeatDefinition["boundaries"]>[string]>;
type Exchanger = Part<Region["settings"] & Boundary["settings"]>;

/** ρc (T' + w·∇T) = div(k ∇T) + q − g (T − ambient), with the temperature counted from a reference. */
export function discretiseHeat(
  whole: Domain,
  definition: HeatDefinition & { readonly initial?: { readonly value: Spelling } },
  setting: Setting,
  locate: Locate,
  sweep?: Sweep,
): Discretised & Omit<Shift, "reference"> {
  const isDynamic = (setting.time ?? sweep) !== undefined;
  const regions = partsOf(whole, "regions", definition.regions, locate);
  const boundaries = partsOf(whole, "boundaries", definition.boundaries, locate);
  const materialKeys = ["conductivity", ...(isDynamic ? (["density", "heat_capacity"] as const) : [])] as const;
  for (const key of materialKeys) checkCoverage(whole, regions, key, locate);
  for (const boundary of boundaries) checkKeys(boundary);

  const contacts = boundaries.filter(({ settings }) => settings.resistance !== undefined);
  const domain = cutAlong(
    whole,
    contacts.flatMap((contact) => innerFacesOf(whole, contact)),
  );
  const values = new Values(setting, domain, { fields: ["T"] });
  const temperatures = new Map(
    [...boundaries, ...regions].flatMap((part) => temperatureOf(part, values).map((value) => [part, value] as const)),
  );
  const { within, place: start } = setting.initial;
  const profile =
    setting.initial.kind === "profile" ? values.profile(definition.initial?.value ?? 0, start) : undefined;
  const level = profile && variablesOf(profile.expression).length === 0 ? evaluate(profile.expression, []) : undefined;
  const initial =
    level === undefined ? setting.initial : ({ kind: "value", value: level, within, place: start } as const);
  const { reference, ...shift } = (sweep ? unshifted : shiftOf)([...temperatures.values()], values, {
    ...setting,
    initial,
  });
  const assembly = new Assembly(domain, { ...setting, inputs: shift.inputs }, 1);
  const mapsOn = (body: Domain): Maps | undefined =>
    Object.keys(definition.maps ?? {}).length > 0
      ? new Maps(body, definition.maps ?? {}, setting, values, locate)
      : undefined;
  // The two sides of a contact have nodes of their own, but must move together.
  if (domain !== whole) mapsOn(whole);
  const maps = mapsOn(domain);
  const balance = maps ? new MappedBalance(assembly, values, maps) : new Balance(assembly, values, []);

  const flows = regions.flatMap((region) => addRegion(balance, region, isDynamic));
  for (const { cells, carriage } of flows) maps?.checkUnmoved(cells, "a flow", carriage[0].place);
  const advection = flows.flatMap((flow) => advectionOf(assembly, flow));
  assembly.stiffness.push(...advection);
  const links = contacts.flatMap((contact) => addContact(assembly, values, contact, maps));
  for (const boundary of boundaries) addHeating(balance, boundary);
  const anchors = [...temperatures].flatMap(([part, temperature]) => {
    const rise = { ...temperature, expression: binary("-", temperature.expression, constantExpression(reference)) };
    if (regions.includes(part)) return addSink(balance, part, rise);
    return [...addExchange(balance, part, rise), ...addGlow(balance, part, temperature, definition)];
  });
  if (balance instanceof MappedBalance) balance.checkAffine();
  if (sweep && balance.drafts.length > 0) {
    const [{ key, place }] = balance.drafts;
    const fault = `a frequency response needs a linear model whose values separate, and "${key}" does not`;
    throw new InputError(`${fault}. Write it without T, as a sum of products of parameters and position.`, place);
  }
  // A source that depends on the temperature may be what settles it.
  const settling = balance.drafts.filter((draft) => "tests" in draft && values.hasField(draft.expression));
  const settled = settling.flatMap(({ sites }) => Array.from(columnIndices(sites.values)));
  if (sweep?.reachesZero ?? true) checkHeld(domain, links, new Set([...anchors, ...settled]), locate);

  const lifted = new Lifted(assembly, reference);
  const outputs = Object.entries(definition.outputs).map(([name, where]) => {
    const at: Locate = (...keys) => locate("outputs", name, ...keys);
    if (where.mean !== undefined) maps?.checkMean(cellsUnder(domain, where.mean, "group", at), at("mean"));
    return lifted.outputOf(probeOf(assembly, where, at), at());
  });
  const warnings = [
    ...shift.warnings,
    ...(sweep ? [] : checkAmbients([...temperatures.keys()], reference)),
    ...flows.flatMap((flow) => checkPeclet(domain, values, flow)),
    ...checkInlets(assembly, values, flows, advection),
  ];
  return {
    ...shift,
    ...(profile && initial.kind === "profile" && { initial: { ...initial, vector: lifted.profileOf([profile]) } }),
    system: lifted.system(locate("boundaries")),
    nonaffine: siteTermsOf(balance.drafts, values, lifted),
    outputs,
    lifted,
    ...(sweep && { dynamics: { terms: harmonicTerms(assembly.mass, 1) } }),
    warnings,
  };
}

function checkKeys(boundary: Boundary): void {
  const { name, settings, at } = boundary;
  checkAlone(boundary, "temperature");
  checkAlone(boundary, "resistance");
  if (settings.emissivity !== undefined && settings.ambient === undefined) {
    throw new InputError(
      `${quote(name)} radiates, but has no "ambient". Add the temperature that it sees.`,
      at("emissivity"),
    );
  }
  if (settings.ambient === undefined || (settings.convection ?? settings.emissivity) !== undefined) return;
  const cure = 'Add the film coefficient, or hold it with "temperature".';
  throw new InputError(`${quote(name)} has "ambient", but no "convection". ${cure}`, at("ambient"));
}

function temperatureOf({ name, settings, at }: Exchanger, values: Values): Value[] {
  const { temperature, convection, emissivity, exchange, ambient } = settings;
  if (temperature !== undefined) return [values.held("temperature", temperature, at("temperature"))];
  if ((convection ?? emissivity ?? exchange) !== undefined)
    return [values.given("ambient", ambient ?? 0, at("ambient"))];
  if (ambient === undefined) return [];
  throw new InputError(`${quote(name)} has "ambient", but no "exchange". Add the coefficient.`, at("ambient"));
}

function checkAmbients(parts: readonly Exchanger[], reference: number): string[] {
  const hasOthers = reference !== 0 || parts.some(({ settings }) => settings.ambient || settings.temperature);
  return parts
    .filter(({ settings }) => hasOthers && (settings.temperature ?? settings.ambient) === undefined)
    .map(({ name, at }) => new InputError(`${quote(name)} has no "ambient", so it faces 0. Add one.`, at()).message);
}

function addRegion(balance: Balance, region: Region, isTransient: boolean): Flow[] {
  const { values } = balance;
  const { domain } = balance.assembly;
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
  if (conductivity && balance instanceof MappedBalance) balance.conduction(conductivity, cells);
  else if (conductivity) addConduction(balance, conductivity, cells);
  if (isTransient && capacity) balance.storage(capacity, cells);
  else if (isTransient && (density || heatCapacity)) {
    throw new InputError(`region ${quote(name)} needs "density" and "heat_capacity" together. Add the other.`, at());
  }
  if (settings.source !== undefined) balance.source("source", values.source(settings.source, at("source")), cells);
  if (settings.power !== undefined) balance.total("power", values.source(settings.power, at("power")), cells);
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
function addContact(assembly: Assembly, values: Values, contact: Boundary, maps?: Maps): number[][] {
  const { domain } = assembly;
  const faces = innerFacesOf(domain, contact);
  const [near, far] = [0, 1].map((side) => faces.map((face) => sideOf(domain, face, side)));
  const across = new Map(near.map(({ nodes }, k) => [nodes, [...nodes, ...far[k].nodes]]));
  const place = contact.at("resistance");
  const resistance = values.material("resistance", contact.settings.resistance ?? 0, place, near, positive);
  const conductance = { expression: binary("/", one, resistance.expression), place };
  const integrand: Integrand<BilinearForm> = {
    degree: [2, 0],
    unknownsOf: (cell) => across.get(cell) ?? [],
    form: (sample) => {
      const jumps = [...sample.values, ...sample.values.map((value) => -value)];
      return (i, j) => jumps[i] * jumps[j];
    },
  };
  for (const part of maps?.byMeasure(near, place) ?? [{ weight: 1, times: one, cells: near }])
    assembly.stiffness.push(...assembly.matrices(scaledBy(conductance, part), part.cells, integrand));
  return [...across.values()];
}

function addHeating(balance: Balance, boundary: Boundary): void {
  const { values, assembly } = balance;
  const { domain } = assembly;
  const { flux, power } = boundary.settings;
  const read = (key: string, spelling: Spelling): Value => values.onFace(values.source(spelling, boundary.at(key)));
  if (flux !== undefined) balance.source("flux", read("flux", flux), surfaceOf(domain, boundary, "flux"));
  if (power !== undefined) balance.total("power", read("power", power), cellsOf(domain, boundary));
}

/** The nodes whose level a coefficient on these cells settles. */
function anchorsOf({ values }: Balance, film: Value, cells: readonly Cell[]): number[] {
  return values.isAffine(film) && values.rangeOf(film).high === 0 ? [] : cells.flatMap(({ nodes }) => nodes);
}

/** Holds a boundary at a temperature, or cools it towards one. Returns the nodes whose level that settles. */
function addExchange(balance: Balance, boundary: Boundary, rise: Value): number[] {
  const { values, assembly } = balance;
  const { temperature, convection } = boundary.settings;
  if (temperature !== undefined) {
    const nodes = nodesOf(assembly.domain, boundary);
    for (const node of nodes) assembly.held.set(node, rise);
    return nodes;
  }
  if (convection === undefined) return [];
  const faces = surfaceOf(assembly.domain, boundary, "convection");
  const film = values.onFace(
    values.coefficient("convection", convection, boundary.at("convection"), faces, nonnegative),
  );
  balance.exchange("convection", film, rise, faces);
  return anchorsOf(balance, film, faces);
}

function addSink(balance: Balance, region: Region, rise: Value): number[] {
  const cells = cellsOf(balance.assembly.domain, region);
  const film = balance.values.coefficient(
    "exchange",
    region.settings.exchange ?? 0,
    region.at("exchange"),
    cells,
    nonnegative,
  );
  balance.exchange("exchange", film, rise, cells);
  return anchorsOf(balance, film, cells);
}

function addGlow(balance: Balance, boundary: Boundary, ambient: Value, { temperature_unit }: HeatDefinition): number[] {
  const { values, assembly } = balance;
  const key = "emissivity";
  if (boundary.settings.emissivity === undefined) return [];
  const faces = surfaceOf(assembly.domain, boundary, key);
  const emissivity = values.coefficient(key, boundary.settings.emissivity, boundary.at(key), faces, fraction);
  values.forbid(
    key,
    emissivity,
    (index) => index > values.time,
    'Take a typical value, or write the loss as a "flux" in T.',
  );
  addRadiation(balance, emissivity, ambient, zeroOf(temperature_unit, emissivity.place), faces);
  return anchorsOf(balance, emissivity, faces);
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
