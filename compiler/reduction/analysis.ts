import { type Ports, portsOf } from "../affine/ports.js";
import { type AffineSystem, affineSystem } from "../affine/system.js";
import type { Model } from "../model/model.js";
import type { Precision } from "../program/precision.js";
import { type Coercivity, proveCoercivity } from "../stability/coercivity.js";
import { type Decay, proveDecay } from "../stability/decay.js";

/** What is proven about a linear model before any basis is chosen. */
export interface Analysis {
  readonly model: Model;
  readonly precision: Precision;
  readonly system: AffineSystem;
  readonly coercivity: Coercivity;
  readonly ports: Ports;
}

/** A linear model with its loads and outputs scaled, coercive or not. */
export type Ported = Omit<Analysis, "coercivity">;

export interface TransientAnalysis extends Analysis {
  readonly decay: Decay;
}

export async function analyse(model: Model, precision: Precision): Promise<Analysis | TransientAnalysis> {
  const system = affineSystem(model, precision);
  const coercivity = await proveCoercivity(system, precision);
  const analysis = { model, precision, system, coercivity, ports: portsOf(system, coercivity.inner, precision) };
  return system.mass ? { ...analysis, decay: proveDecay(system, system.mass, coercivity, precision) } : analysis;
}
