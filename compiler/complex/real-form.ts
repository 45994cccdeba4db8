import { binary, constantExpression, type Expression, isNumber, variable } from "../expression/expression.js";
import type { ComplexDrive, ComplexExpression, ComplexOutput, ComplexSystem, ComplexTerm } from "../model/complex.js";
import type { DirectTerm, Model, Output, Parameter } from "../model/model.js";
import { realFormOf } from "./matrix.js";
import { conjugate, fromParts, timesI } from "./vector.js";

const parts = ["re", "im"] as const;
type Part = (typeof parts)[number];

function product(a: Expression, b: Expression): Expression {
  if (isNumber(a, 0)) return a;
  return isNumber(a, 1) ? b : binary("*", a, b);
}

const negative = (e: Expression): Expression => (isNumber(e, 0) ? e : { kind: "negate", operand: e });

/** A term's whole coefficient, with its power of s multiplied in. */
export function coefficientOf(
  { times, order }: ComplexTerm,
  { frequency }: ComplexSystem,
  parameters: readonly Parameter[],
): ComplexExpression {
  if (order === 0) return times;
  if (frequency === undefined) throw new RangeError("A power of s needs a frequency.");
  const { parameter, toAngular } = frequency;
  const omega = product(constantExpression(toAngular), variable(parameter, parameters[parameter].name));
  if (order === 1) return { re: negative(product(times.im, omega)), im: product(times.re, omega) };
  const square = binary("^", omega, constantExpression(2));
  return { re: negative(product(times.re, square)), im: negative(product(times.im, square)) };
}

const partsIn = (times: ComplexExpression): Part[] => parts.filter((part) => !isNumber(times[part], 0));

function drivePart({ times, input, place }: ComplexDrive, part: Part): DirectTerm {
  return { times: times[part], ...(input !== undefined && { input }), place };
}

function outputPart({ name, vector, direct = [], ...rest }: ComplexOutput, part: Part): Output {
  const terms = direct.filter(({ times }) => partsIn(times).includes(part)).map((term) => drivePart(term, part));
  return {
    ...rest,
    name: `${name}_${part}`,
    part,
    vector: part === "re" ? conjugate(vector) : timesI(conjugate(vector)),
    ...(terms.length > 0 && { direct: terms }),
  };
}

/** The fields of a complex model. Its real system is steady, and its state is a `ComplexVector`. */
export function withRealForm(
  complex: ComplexSystem,
  parameters: readonly Parameter[],
): Required<Pick<Model, "complex" | "system" | "outputs">> {
  const stiffness = complex.terms.flatMap((term) => {
    const times = coefficientOf(term, complex, parameters);
    return partsIn(times).map((part) => ({
      matrix: realFormOf(term.matrix, part === "im"),
      times: times[part],
      place: term.place,
    }));
  });
  const load = complex.load.flatMap((term) =>
    partsIn(term.times).map((part) => ({
      ...drivePart(term, part),
      vector: part === "re" ? fromParts(term.vector) : timesI(fromParts(term.vector)),
    })),
  );
  return {
    complex,
    system: { size: 2 * complex.size, mass: [], stiffness, load },
    outputs: complex.outputs.flatMap((output) => parts.map((part) => outputPart(output, part))),
  };
}
