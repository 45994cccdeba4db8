import { binary, call, constantExpression, type Expression } from "../expression/expression.js";
import type { Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Balance } from "./balance.js";
import { productOf } from "./separate.js";
import { monotoneRule } from "./sites.js";
import type { Demand, Value } from "./values.js";

/** W/(m² K⁴) */
const stefanBoltzmann = 5.670374419184429e-8;
const kelvinAtZero = { K: 0, C: 273.15 };

export const fraction: Demand = { words: "from 0 to 1", holds: ({ low, high }) => low >= 0 && high <= 1 };

const power = (base: Expression, n: number): Expression => binary("^", base, constantExpression(n));

export const signedFourthPower = (theta: Expression): Expression => binary("*", call("abs", theta), power(theta, 3));

/** The absolute temperature at the model's 0. Nothing is assumed, since a wrong guess would go unnoticed. */
export function zeroOf(unit: keyof typeof kelvinAtZero | undefined, place: Place): number {
  if (unit !== undefined) return kelvinAtZero[unit];
  const cure = 'Add "temperature_unit: C" or "temperature_unit: K" at the top of the model.';
  throw new InputError(`radiation needs absolute temperatures, so it must know their unit. ${cure}`, place);
}

/** ∮ εσ(|θ|θ³ − θₐ⁴) v, in absolute temperatures. Unlike θ⁴, |θ|θ³ grows on the whole line, so the operator is monotone. */
export function addRadiation(
  { assembly, values, drafts }: Balance,
  emissivity: Value,
  ambient: Value,
  zero: number,
  faces: readonly Cell[],
): void {
  const coldest = values.rangeOf(ambient).low;
  if (coldest + zero < 0) {
    const fault = `"ambient" reaches ${Number(coldest.toPrecision(6))}, which is below absolute zero`;
    throw new InputError(`${fault}. Raise it, or correct "temperature_unit".`, ambient.place);
  }
  if (values.rangeOf(emissivity).high === 0 && values.isAffine(emissivity)) return;
  const theta = values.field(0);
  const beyond = zero === 0 ? ambient.expression : binary("+", ambient.expression, constantExpression(zero));
  const net = binary("-", signedFourthPower(theta), power(beyond, 4));
  drafts.push({
    key: "emissivity",
    expression: productOf(emissivity.expression, constantExpression(stefanBoltzmann), net),
    ...monotoneRule(assembly.domain, faces),
    factor: -1,
    component: 0,
    shift: zero,
    place: emissivity.place,
  });
}
