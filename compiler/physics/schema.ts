import { z } from "zod";
import { mapsSchema } from "./map-schema.js";
import { ownMeshKeys } from "./mesh-schema.js";

export const metresPer = { m: 1, cm: 1e-2, mm: 1e-3, um: 1e-6, µm: 1e-6, μm: 1e-6, nm: 1e-9, in: 0.0254, ft: 0.3048 };

export const scalar = z.union([z.number(), z.string()], { error: "must be a finite number, or an expression" });
export const value = (description: string): z.ZodOptional<typeof scalar> => scalar.optional().describe(description);
const perAxis = <T extends z.ZodType>(entry: T): z.ZodReadonly<z.ZodArray<T>> =>
  z.array(entry, { error: "must be a list with one entry for each axis" }).readonly();

export const omit = z.boolean().optional().describe("Leaves the region's cells out of the model.");

const mesh = {
  file: z.string().optional().describe("A Gmsh file in format 2.2 or 4.1, relative to the model file."),
  ...ownMeshKeys,
  unit: z
    .enum(Object.keys(metresPer) as (keyof typeof metresPer)[])
    .default("m")
    .describe("Of the mesh's coordinates, of points, and of x, y and z in expressions. Everything else is SI."),
  axisymmetric: z.boolean().default(false).describe("The mesh is turned about the y axis, and x is the radius."),
  thickness: z.number().positive().optional().describe("Of a plane mesh, in metres. 1 by default."),
};

export const group = z.union([z.string(), z.number()]);
const where = {
  mean: z
    .union([group, z.array(group).min(1).readonly()], { error: "must be a group of the mesh, or a list of groups" })
    .optional()
    .describe("The mean over a region or a boundary, or over several."),
  at: perAxis(z.number()).optional().describe("The value at a point, in the mesh's unit."),
};

export const byGroup = <T extends z.ZodType>(settings: T, description: string): z.ZodRecord<z.ZodString, T> =>
  z.record(z.string(), settings).describe(`${description}, by physical name or number.`);

export const heatKeys = {
  mesh: z.strictObject({ ...mesh, area: z.number().positive().optional().describe("Of a rod, in m². 1 by default.") }),
  physics: z.literal("heat"),
  maps: mapsSchema,
  temperature_unit: z.enum(["C", "K"]).optional().describe("Of every temperature in the model. Radiation needs it."),
  regions: byGroup(
    z.strictObject({
      conductivity: z
        .union([scalar, perAxis(scalar), perAxis(perAxis(scalar))], {
          error: "must be a number or an expression, one for each axis, or a symmetric matrix of them",
        })
        .optional()
        .describe("W/(m K): one value, one for each axis, or a symmetric matrix."),
      density: value("kg/m³."),
      heat_capacity: value("J/(kg K)."),
      power: value("W, spread evenly over the region."),
      source: value("W/m³."),
      exchange: value("W/(m³ K): the region loses exchange · (T − ambient)."),
      ambient: value("The temperature with which it exchanges heat. 0 by default."),
      velocity: perAxis(scalar).optional().describe("m/s: a given flow that carries heat."),
      omit,
    }),
    "Materials and sources",
  ),
  boundaries: byGroup(
    z.strictObject({
      temperature: value("Holds the boundary at this temperature."),
      convection: value("The film coefficient, W/(m² K)."),
      emissivity: value("From 0 to 1: the boundary radiates to its ambient."),
      ambient: value("The temperature beyond the film, and of what it radiates to. 0 by default, without radiation."),
      flux: value("W/m², into the body."),
      power: value("W into the body, spread evenly over the boundary."),
      resistance: value("m² K/W: the contact resistance of a face between cells."),
    }),
    "Conditions on what is not insulated",
  ).nullish(),
};

export const heatOutputKeys = where;

export const elasticityKeys = {
  mesh: z.strictObject({
    ...mesh,
    plane: z.enum(["stress", "strain"]).optional().describe("For a plane mesh: a thin plate, or a long body."),
  }),
  physics: z.literal("elasticity"),
  regions: byGroup(
    z.strictObject({
      youngs_modulus: value("Pa."),
      poisson_ratio: value("Above −1 and below 0.5."),
      density: value("kg/m³. A model with a frequency needs it."),
      loss_factor: value("η: under a sine, the stiffness is multiplied by 1 + iη."),
      mass_damping: value("1/s: Rayleigh's α, a viscous damping in proportion to the mass."),
      stiffness_damping: value("s: Rayleigh's β, a viscous damping in proportion to the stiffness."),
      body_force: perAxis(scalar).optional().describe("N/m³."),
      force: perAxis(scalar).optional().describe("N, spread evenly over the region."),
      omit,
    }),
    "Materials and loads",
  ),
  boundaries: byGroup(
    z.strictObject({
      displacement: z
        .union([z.literal(0), perAxis(scalar.nullable())], {
          error: 'must be 0, or a list with a value or "free" for each axis',
        })
        .optional()
        .describe('In metres: 0 to clamp, or a value or "free" for each axis.'),
      pressure: value("Pa, pushing on the body."),
      traction: perAxis(scalar).optional().describe("Pa."),
      force: perAxis(scalar).optional().describe("N, spread evenly over the boundary."),
    }),
    "Supports and loads",
  ).nullish(),
};

export const elasticityOutputKeys = {
  displacement: z.enum(["x", "y", "z"]).optional().describe("A component of the displacement, in metres."),
  velocity: z.enum(["x", "y", "z"]).optional().describe("A component of the velocity, in m/s. It needs a frequency."),
  acceleration: z.enum(["x", "y", "z"]).optional().describe("Likewise, in m/s²."),
  stress: z
    .enum(["xx", "yy", "zz", "xy", "yz", "xz", "hydrostatic"])
    .optional()
    .describe("A component of the mean stress over a region, in Pa. About an axis, zz is the hoop stress."),
  ...where,
};

export const magnetostaticsKeys = {
  mesh: z.strictObject({ ...mesh, axisymmetric: z.literal(false).default(false) }),
  physics: z.literal("magnetostatics"),
  maps: mapsSchema,
  rotor: z
    .strictObject({
      interface: group.describe("A circle of evenly spaced nodes in the air gap."),
      angle: scalar.describe("In degrees, anticlockwise: a number, or an expression in the parameters."),
    })
    .optional()
    .describe("Turns what lies within a circle."),
  regions: byGroup(
    z.strictObject({
      permeability: value("Relative: 1 in air."),
      remanence: perAxis(scalar).optional().describe("T, of a permanent magnet. In a rotor, it turns with it."),
      current: value("A along z, spread evenly over the region: the current times the turns."),
      current_density: value("A/m², along z."),
      omit,
    }),
    "Materials and sources",
  ),
  boundaries: byGroup(
    z.strictObject({ potential: scalar.describe("Wb/m. No flux crosses a boundary at 0.") }),
    "Where the potential is held",
  ).nullish(),
};

export const magnetostaticsOutputKeys = {
  linkage: z
    .record(z.string(), z.number())
    .optional()
    .describe("A coil's flux, in Wb: the signed turns in each region."),
  flux_density: z.enum(["x", "y"]).optional().describe("A component of the mean flux density over regions, in T."),
  ...where,
};

export type Checked<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;

export type Where = Checked<typeof where>;
export type HeatDefinition = Checked<typeof heatKeys> & { readonly outputs: Record<string, Where> };
export type MagnetostaticsDefinition = Checked<typeof magnetostaticsKeys> & {
  readonly outputs: Record<string, Checked<typeof magnetostaticsOutputKeys>>;
};
export type ElasticityDefinition = Checked<typeof elasticityKeys> & {
  readonly outputs: Record<string, Checked<typeof elasticityOutputKeys>>;
};
