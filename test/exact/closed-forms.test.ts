import { describe, expect, test } from "vitest";
import { exactMean } from "../../models/layer-and-beam/layer.js";
import { expectBracketed, line, square, squareMean } from "./problems.js";

describe.each(["linux", "cortex-m4f"])("the bounds on %s hold for the closed form", (target) => {
  test("of a boundary layer, in the mean and at a point between nodes", async () => {
    const { toleranceMet, share } = await expectBracketed(
      {
        mesh: { grid: { x: line(3) } },
        physics: "reaction-diffusion",
        parameters: { mu: { range: [1e-3, 1], scale: "log" } },
        fields: { u: { diffusivity: "mu", source: "x" } },
        reactions: { decay: { rate: "u / 2", yields: { u: -2 } } },
        boundaries: { surface: { u: { value: 0 } } },
        outputs: { level: { mean: "body", tolerance: 1e-3 }, probe: { at: [0.7], tolerance: 5e-3 } },
      },
      (mu) => [exactMean(mu), 0.7 - Math.sinh(0.7 / Math.sqrt(mu)) / Math.sinh(1 / Math.sqrt(mu))],
      target,
    );
    expect(toleranceMet).toBe(true);
    expect(share).toBeGreaterThan(0.3);
  });

  test("of a heated square, on a mesh that has to be refined", async () => {
    const { toleranceMet, diagnostics } = await expectBracketed(square(0.01), squareMean, target);
    expect(toleranceMet).toBe(true);
    expect(diagnostics.cells).toBeGreaterThan(8);
  });

  test("of two layers with a contact, a film and a power, in millimetres and kelvin", async () => {
    const { bounds } = await expectBracketed(
      {
        mesh: {
          unit: "mm",
          thickness: 0.02,
          grid: { x: [0, 3, 10, 14, 30], y: [0, 1, 5] },
          groups: { chip: { x: [0, 10] }, sink: { x: [10, 30] }, joint: { x: 10 } },
        },
        physics: "heat",
        parameters: { h: { range: [10, 1e4], scale: "log" }, r: { range: [1e-5, 1e-3], scale: "log" } },
        inputs: { power: { range: [0, 0.5] }, air: { range: [263, 323] } },
        regions: { chip: { conductivity: 3 }, sink: { conductivity: [200, 7] } },
        boundaries: {
          xmin: { power: "power" },
          joint: { resistance: "r" },
          xmax: { convection: "h", ambient: "air + 2" },
        },
        outputs: { chip: { mean: "chip", tolerance: 0.2 }, skin: { mean: "xmax", tolerance: 0.2 } },
      },
      (h, r, power, air) => {
        const flux = power / (0.005 * 0.02);
        return [air + 2 + flux * (1 / h + 0.02 / 200 + r + 0.005 / 3), air + 2 + flux / h];
      },
      target,
    );
    expect(Math.max(...bounds)).toBeLessThan(0.2);
  });

  test("of a fin between a held end and an exchange", async () => {
    const { toleranceMet } = await expectBracketed(
      {
        mesh: { grid: { x: line(2, 2), y: line(1), simplices: true } },
        physics: "heat",
        parameters: { g: { range: [0.5, 20], scale: "log" }, base: { range: [50, 90] } },
        inputs: { air: { range: [10, 30] } },
        regions: { body: { conductivity: 2, exchange: "g", ambient: "air" } },
        boundaries: { xmin: { temperature: "base" } },
        outputs: { level: { mean: "body", tolerance: 0.05 }, tip: { mean: "xmax", tolerance: 0.05 } },
      },
      (g, base, air) => {
        const m = 2 * Math.sqrt(g / 2);
        return [air + ((base - air) * Math.tanh(m)) / m, air + (base - air) / Math.cosh(m)];
      },
      target,
    );
    expect(toleranceMet).toBe(true);
  });

  test("of T = x³y under a full tensor, from data that are polynomials", async () => {
    const { bounds } = await expectBracketed(
      {
        mesh: { unit: "cm", grid: { x: [0, 0.3, 1], y: [0, 0.6, 1] } },
        physics: "heat",
        parameters: { c: { range: [-1, 1] } },
        regions: {
          body: {
            conductivity: [
              [2, "c"],
              ["c", 3],
            ],
            source: "-1e4 * (12 * x * y + 6 * c * x^2)",
          },
        },
        boundaries: {
          xmin: { temperature: 0 },
          ymin: { temperature: 0 },
          ymax: { temperature: "x^3" },
          xmax: { flux: "100 * (6 * y + c)" },
        },
        outputs: { level: { mean: "body", tolerance: 1e-3 }, side: { mean: "xmax", tolerance: 1e-3 } },
      },
      () => [1 / 8, 1 / 2],
      target,
    );
    expect(Math.max(...bounds)).toBeLessThan(1e-3);
  });

  test("of a beam in pure bending, in displacements and stresses", async () => {
    const { toleranceMet } = await expectBracketed(
      {
        mesh: { plane: "stress", grid: { x: line(2, 4), y: line(2) }, groups: { upper: { y: [0.5, 1] } } },
        physics: "elasticity",
        parameters: { young: { range: [1e9, 2e11], scale: "log" }, nu: { range: [-0.2, 0.45] } },
        inputs: { s: { range: [-1e6, 2e6] } },
        regions: { body: { youngs_modulus: "young", poisson_ratio: "nu" } },
        boundaries: {
          xmin: { displacement: [0, "-nu * s * y^2 / (2 * young)"] },
          xmax: { traction: ["s * y", 0] },
        },
        outputs: {
          sag: { displacement: "y", mean: "xmax", tolerance: 2e-3 },
          pull: { stress: "xx", mean: "upper", tolerance: 3e4 },
        },
      },
      (young, nu, s) => [(-s * (16 + nu / 3)) / (2 * young), 0.75 * s],
      target,
    );
    expect(toleranceMet).toBe(true);
  });

  test("of a long block on rollers, under its weight and a pressure", async () => {
    const [nu, modulus] = [0.25, (0.75 / 1.25 / 0.5) * 1e7];
    const { bounds } = await expectBracketed(
      {
        mesh: { plane: "strain", grid: { x: line(1), y: line(2, 3) } },
        physics: "elasticity",
        inputs: { p: { range: [0, 1e4] } },
        regions: { body: { youngs_modulus: 1e7, poisson_ratio: nu, body_force: [0, -2e3] } },
        boundaries: {
          xmin: { displacement: [0, "free"] },
          xmax: { displacement: [0, "free"] },
          ymin: { displacement: ["free", 0] },
          ymax: { pressure: "p" },
        },
        outputs: {
          top: { displacement: "y", mean: "ymax" },
          along: { stress: "zz", mean: "body" },
          mean: { stress: "hydrostatic", mean: "body" },
        },
      },
      (p) => [(-3 * (p + 3e3)) / modulus, -(p + 3e3) / 3, (-(p + 3e3) * 5) / 9],
      target,
    );
    expect(bounds[0]).toBeLessThan(1e-6);
    expect(bounds[1]).toBeLessThan(5);
  });
});
