import { z } from "zod";
import { byGroup, type Checked, heatKeys, omit, value, type Where } from "./schema.js";

export const acousticsKeys = {
  mesh: heatKeys.mesh,
  physics: z.literal("acoustics"),
  regions: byGroup(
    z.strictObject({
      density: value("kg/m³."),
      sound_speed: value("m/s."),
      loss_factor: value("η: the bulk modulus is density · sound_speed² · (1 + iη)."),
      volume_velocity: value("m³/s: a source, spread evenly over the region."),
      omit,
    }),
    "Fluids and sources",
  ),
  boundaries: byGroup(
    z.strictObject({
      pressure: value("Pa: holds the boundary at this amplitude. 0 is an open end."),
      impedance: value("Pa s/m: the pressure over the velocity into the wall. It may be complex, as in 800 - 300*i."),
      velocity: value("m/s, along the normal and into the fluid."),
      volume_velocity: value("m³/s into the fluid, spread evenly over the boundary. It may be a point."),
    }),
    "Conditions on what is not a rigid wall",
  ).nullish(),
};

export type AcousticsDefinition = Checked<typeof acousticsKeys> & { readonly outputs: Record<string, Where> };
