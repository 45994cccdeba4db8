import type { Expression } from "../../expression/expression.js";
import type { Point } from "../../fem/element.js";
import { InputError, type Place } from "../../input-error.js";
import { quote } from "../../readers/text.js";
import type { Ball } from "./ball.js";

/** Simplices by their numbers, or faces: the face of simplex k without its corner f has the number k·(d + 1) + f. */
export interface Sites {
  readonly on: "cells" | "faces";
  readonly members: readonly number[];
}

/** coefficient(μ) · (direction · e)². The coefficient may have either sign. */
export interface Square {
  readonly coefficient: Expression;
  readonly direction: readonly number[];
}

/** Stores the energy ½ eᵀD(μ)e, where the strain e is the field's gradient, its value, or its jump across a face. */
export interface Medium {
  readonly kind: "gradient" | "value" | "jump";
  readonly sites: Sites;
  /** Their sum is eᵀDe. */
  readonly stiffness: readonly Square[];
  /** Their sum is qᵀD⁻¹q. */
  readonly compliance: readonly Square[];
  /** D is positive definite where all of these are above 0. */
  readonly positives: readonly Expression[];
  readonly place: Place;
}

/** weight · Π x[axis], in metres. */
export interface Shape {
  readonly weight: Ball;
  readonly axes: readonly number[];
}

/** A load, a pressure, a held value, or an offset that is taken from the strain of a medium, as an ambient is. */
export interface Datum extends Shape {
  readonly role: "load" | "pressure" | "held" | "offset";
  readonly sites: Sites;
  /** Of the field, or for an offset of the strain. */
  readonly component: number;
  readonly medium?: number;
}

/** Data whose strength is times(μ) · (u[input] − origin), or times(μ) without `input`. */
export interface Load {
  readonly times: Expression;
  readonly input?: number;
  readonly data: readonly Datum[];
}

/** The continuous problem that a model file states, per unit of depth. Its solution minimises the energy. */
export interface Problem {
  readonly dimension: number;
  /** Of the field: 1, or 2 for a displacement. */
  readonly components: number;
  /** In metres. */
  readonly nodes: readonly Point[];
  /** Metres per unit of the mesh. */
  readonly scale: number;
  readonly depth: number;
  /** Lines or triangles, each with its nodes in ascending order. */
  readonly simplices: readonly (readonly number[])[];
  readonly media: readonly Medium[];
  /** The faces that hold each component. */
  readonly held: readonly (readonly number[])[];
  readonly loads: readonly Load[];
  /** An output is `reference` plus the rate at which the energy falls with the strength of these data. */
  readonly outputs: readonly { readonly name: string; readonly data: readonly Datum[] }[];
  readonly reference: number;
  readonly place: Place;
}

/** The highest degree of the finite elements. A source may have one less. */
export const highestDegree = 6;

export function degreeNeededBy({ role, sites, axes }: Datum): number {
  return axes.length + Number(role === "load" && sites.on === "cells");
}

/** The problem with these outputs, for a model that keeps only some of its own. */
export function withOutputs(problem: Problem, wanted: readonly { readonly name: string }[]): Problem {
  const outputs = wanted.map(({ name }) => {
    const own = problem.outputs.find((output) => output.name === name);
    if (own) return own;
    throw new InputError(
      `${quote(name)} is no output on the mesh, as "exact" needs. Define it with the model.`,
      problem.place,
    );
  });
  return { ...problem, outputs };
}
