/** Seconds in each unit that the step of a model may have. */
export const stepUnits = { ms: 1e-3, s: 1, min: 60, h: 3600 } as const;

export type StepUnit = keyof typeof stepUnits;

const timeUnits: readonly (readonly [RegExp, number])[] = [
  [/^(ns|nanoseconds?)$/, 1e-9],
  [/^([uμ]s(ec)?|micros(econds?)?)$/, 1e-6],
  [/^(ms(ecs?)?|millis(econds?)?)$/, 1e-3],
  [/^(s|se[ck]s?|seconds?|ss\.[sx]+)$/, 1],
  [/^(mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
];

const prefix = "[pnuμmcdhkMG]";
const base = "(?:Wh|Ah|Pa|Hz|bar|mol|Ohm|ohm|rad|[mgsAKWVJNΩTLl])";
const prefixed = new RegExp(`^${prefix}?(${base}(?:[/*·. (\\d].*)?)$`);
const symbol = new RegExp(`^${prefix}?${base}$`);
const spelt =
  /^(%|°?[CF]|°K?|deg(rees?)?[CFK]?|celsius|kelvin|(watt|volt|amp|ampere)s?|percent|rpm|psi|ppm|[lg]pm|cfm|RH)$/i;

export const withoutBrackets = (text: string): string => text.replace(/^[([](.*)[)\]]$/s, "$1").trim();

export function secondsIn(unit: string): number | undefined {
  const plain = unit.normalize("NFKC").toLowerCase();
  return timeUnits.find(([pattern]) => pattern.test(plain))?.[1];
}

/** Whether a text is made of the symbols of common units, as W/(m² K) is. */
export function isUnit(text: string): boolean {
  const words = text.normalize("NFKC").match(/[\p{L}%°]+/gu) ?? [];
  const isKnown = (word: string): boolean =>
    [word, word.toUpperCase(), word.toLowerCase()].some((form) => symbol.test(form)) ||
    spelt.test(word) ||
    secondsIn(word) !== undefined;
  return words.length > 0 && !/^[+-]?[\d.]+(?![\d.]|\/)/.test(text) && words.every(isKnown);
}

/** "Heater (W)", "Heater [W]", "Heater / W", "Heater, W" and "Heater in W" as a name and what may be its unit. */
export function splitUnit(heading: string): { name: string; unit?: string } {
  const [, name, unit] = /^(.{1,200}?)\s?(?:\/|,| in |(?=[([]))\s?(.{1,40})$/s.exec(heading) ?? [];
  return name === undefined ? { name: heading } : { name, unit: withoutBrackets(unit) };
}

/** The quantity that a unit measures and its size, each as a text, as far as they are plain to see. */
function scaleOf(unit: string): readonly [string, string] | undefined {
  const plain = unit.normalize("NFKC").replace(/[\s^]/g, "");
  const [, degrees] = /^(?:°|deg(?:rees?)?)?(C|F|K|celsius|fahrenheit|kelvin)$/i.exec(plain) ?? [];
  if (degrees) return ["temperature", degrees[0].toUpperCase()];
  const [whole, quantity] = prefixed.exec(plain.replace(/^u/, "μ")) ?? [];
  return whole === undefined ? undefined : [quantity, whole];
}

/** Whether two units are surely different sizes of one quantity, as mW and W or °C and K are. */
export function differInScale(first: string, second: string): boolean {
  const [a, b] = [scaleOf(first), scaleOf(second)];
  return a !== undefined && b !== undefined && a[0] === b[0] && a[1] !== b[1];
}
