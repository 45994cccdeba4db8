import { defineModel } from "romlet/compiler";
import { combination } from "./assembly.js";
import type { Normed } from "./helmholtz.js";

const bump = (x: number, y: number): string => `exp(-((x - ${x})^2 + (y - ${y})^2) / 0.02)`;
const strength = { range: [0, 1] } as const;

const variants = {
  plain: { source: "20 * pi^2 * sin(2 * pi * x) * sin(4 * pi * y)" },
  four: {
    source: `mu1 * (a * ${bump(0.25, 0.25)} + b * ${bump(0.75, 0.25)}) + mu2 * (c * ${bump(0.25, 0.75)} + d * ${bump(0.75, 0.75)})`,
    inputs: { a: strength, b: strength, c: strength, d: strength },
  },
  // The thesis prints the two ranges the other way round. They then leave nothing to compress.
  moving: {
    source: "exp(-nu1 * ((x - mu1)^2 + (y - mu2)^2) / 0.01) * cos(nu2 * (x * mu1 + y * mu2) / sqrt(mu1^2 + mu2^2))",
    parameters: { nu1: { range: [0.2, 0.4] }, nu2: { range: [10, 12] } },
  },
} as const;

/** P2: a Gaussian of conductivity moves over the unit square, whose edges are held at zero. The norm is H¹. */
export function conduction(cells: number, variant: keyof typeof variants): Normed {
  const axis = [{ from: 0, to: 1, cells }];
  const square = {
    name: "conduction",
    mesh: { grid: { x: axis, y: axis, simplices: true } },
    physics: "heat",
    boundaries: { surface: { temperature: 0 } },
    outputs: { temperature: { at: [0.3, 0.4] } },
  } as const;
  const { source, ...readings } = variants[variant];
  const conductivity = "exp(mu1 + mu2) * (1 + 2 * exp(-((x - mu1)^2 + (y - mu2)^2) / 0.02))";
  const model = defineModel({
    ...square,
    ...readings,
    parameters: {
      mu1: { range: [0.4, 0.6] },
      mu2: { range: [0.4, 0.6] },
      ...("parameters" in readings && readings.parameters),
    },
    regions: { body: { conductivity, source } },
  });
  const { system } = defineModel({
    ...square,
    time: { step: 1 },
    regions: { body: { conductivity: 1, density: 1, heat_capacity: 1, source: 1 } },
  });
  return { model, norm: combination([1, system.stiffness[0].matrix], [1, system.mass[0].matrix]) };
}
