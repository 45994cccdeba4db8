import { zeros } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import { formatPoint } from "../../physics/domain.js";
import { type Enclosed, exactly } from "../../rounding/offline.js";
import { type Ball, exactBall, hullOf, negated, plus, times } from "./ball.js";
import { type Geometry, geometryOf } from "./cells.js";
import type { Layout } from "./layout.js";
import { scaledNormal, tableError } from "./operators.js";
import type { Datum, Shape } from "./problem.js";
import type { Tables } from "./tables.js";

/** The data of a load or of an output on one mesh, at strength 1. */
export interface Port {
  /** The work of its loads on each unknown. */
  readonly work: Enclosed;
  /** What a flux must balance. */
  readonly demand: Enclosed;
  /** The held unknowns, and 0 for the others. */
  readonly held: Enclosed;
  /** What is taken from the strain. */
  readonly offset: Enclosed;
  /** Whether it has held values or offsets. */
  readonly isLifted: boolean;
}

const nothing = exactBall(0);

/** A shape on a simplex with these corners, by the coefficients of its monomials: each factor is linear in λ. */
function coefficientsOf(
  { weight, axes }: Shape,
  points: Geometry["points"],
  { powers }: Tables,
  degree: number,
): Ball[] {
  const keyOf = (own: readonly number[]): number => own.reduce((key, n, i) => key + n * 8 ** i, 0);
  let terms = new Map([[0, weight]]);
  for (let k = 0; k < degree; k++) {
    const next = new Map<number, Ball>();
    for (const [key, term] of terms) {
      for (const [i, point] of points.entries()) {
        const part = k < axes.length ? times(term, point[axes[k]]) : term;
        next.set(key + 8 ** i, plus(next.get(key + 8 ** i) ?? nothing, part));
      }
    }
    terms = next;
  }
  return powers.map((own) => terms.get(keyOf(own)) ?? nothing);
}

function weighed(balls: readonly Ball[], entryOf: (k: number) => number, factor: Ball): Ball {
  let [centre, radius] = [0, 0];
  for (const [k, ball] of balls.entries()) {
    centre += ball.centre * entryOf(k);
    radius += (ball.radius + tableError * Math.abs(ball.centre)) * Math.abs(entryOf(k));
  }
  return times({ centre, radius: radius * (1 + tableError) }, factor);
}

function addTo({ value, error }: Enclosed, index: number, ball: Ball): void {
  const sum = plus({ centre: value[index], radius: error[index] }, ball);
  [value[index], error[index]] = [sum.centre, sum.radius];
}

/** Held faces that meet must agree, or no field of finite energy takes their values. */
function heldValues(layout: Layout, given: ReadonlyMap<string, Ball[]>): Enclosed {
  const { problem, cells, faceCount, faceTables, degree } = layout;
  const known = new Map<number, Ball>();
  for (const [component, faces] of layout.heldFaces.entries()) {
    for (const face of faces) {
      for (const [k, unknown] of layout.unknownsOn("faces", face, component).entries()) {
        const own = given.get(`${face} ${component}`)?.[k] ?? nothing;
        const agreed = hullOf(known.get(unknown) ?? own, own);
        if (agreed) {
          known.set(unknown, agreed);
          continue;
        }
        const points = geometryOf(problem, cells[layout.cellOf("faces", face)]).points.toSpliced(face % faceCount, 1);
        const corner = points[Math.max(0, faceTables.powers[k].indexOf(degree))].map(({ centre }) => centre);
        const fault = `two held values differ where they meet, at ${formatPoint(problem, corner)}, so the exact solution has infinite energy`;
        const cure = "Leave a free gap between them, let them agree there, or hold one through a film.";
        throw new InputError(`${fault}. ${cure}`, problem.place);
      }
    }
  }
  const held = exactly(zeros(layout.unknownCount));
  for (const [unknown, ball] of known) addTo(held, unknown, ball);
  return held;
}

export function portOf(layout: Layout, data: readonly Datum[]): Port {
  const { problem, cells, faceCount, blocks } = layout;
  const [work, demand, offset] = [layout.unknownCount, layout.balanceCount, layout.coordinateCount].map((count) =>
    exactly(zeros(count)),
  );
  const held = new Map<string, Ball[]>();
  for (const datum of data) {
    const { role, sites, component, medium } = datum;
    const tables = sites.on === "cells" ? layout.cellTables : layout.faceTables;
    const block = medium === undefined ? undefined : blocks[medium];
    const places = new Map(block?.pieces.map((piece, k) => [piece, k]));
    const uniform =
      datum.axes.length === 0 &&
      coefficientsOf(
        datum,
        tables.powers[0].map(() => []),
        tables,
        layout.degree,
      );
    for (const piece of layout.piecesOf(sites)) {
      const geometry = geometryOf(problem, cells[layout.cellOf(sites.on, piece)]);
      const f = piece % faceCount;
      const [points, root] =
        sites.on === "cells"
          ? [geometry.points, geometry.cellRoot]
          : [geometry.points.toSpliced(f, 1), geometry.faceRoots[f]];
      const coefficients = uniform || coefficientsOf(datum, points, tables, layout.degree);
      if (role === "held") {
        const others = held.get(`${piece} ${component}`);
        held.set(
          `${piece} ${component}`,
          coefficients.map((own, k) => plus(own, others?.[k] ?? nothing)),
        );
        continue;
      }
      const factor =
        role === "pressure" ? negated(times(scaledNormal(geometry, f, component), geometry.cellRoot)) : root;
      const moments = tables.values.map((row) => weighed(coefficients, (k) => row[k], factor));
      if (block) {
        const first = block.start + component * block.count + (places.get(piece) as number) * block.width;
        for (const [a, moment] of moments.entries()) addTo(offset, first + a, moment);
        continue;
      }
      const { first, count } = layout.balancesOn(sites.on, piece, component);
      for (let a = 0; a < count; a++) addTo(demand, first + a, moments[a]);
      for (const [k, unknown] of layout.unknownsOn(sites.on, piece, component).entries()) {
        addTo(
          work,
          unknown,
          weighed(moments, (a) => tables.values[a][k], root),
        );
      }
    }
  }
  const isLifted = data.some(({ role }) => role === "held" || role === "offset");
  return { work, demand, offset, held: heldValues(layout, held), isLifted };
}
