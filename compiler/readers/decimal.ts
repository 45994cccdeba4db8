const plain = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
// Fortran writes D or Q for E, and drops the letter from an exponent of three digits.
const fortran = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))[dDqQ]([+-]?\d+)$|^([+-]?\d*\.\d+)([+-]\d{3})$/;

const mostDigits = 15;
const powersOfTen = Float64Array.from({ length: mostDigits + 1 }, (_, k) => Number(`1e${k}`));
const [minus, point, zero] = [..."-.0"].map((character) => character.charCodeAt(0));

/**
 * A number like -12.5, of at most 15 digits, or NaN. Its digits and its power of ten are exact in float64, so their
 * quotient is rounded correctly (Clinger, "How to read floating point numbers accurately").
 */
function parseShort(text: string): number {
  const isNegative = text.charCodeAt(0) === minus;
  let [whole, digits, beforePoint] = [0, 0, -1];
  for (let i = isNegative ? 1 : 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code >= zero && code <= zero + 9 && digits++ < mostDigits) whole = 10 * whole + (code - zero);
    else if (code === point && beforePoint < 0) beforePoint = digits;
    else return Number.NaN;
  }
  if (digits === 0) return Number.NaN;
  return (isNegative ? -whole : whole) / powersOfTen[beforePoint < 0 ? 0 : digits - beforePoint];
}

/** The number that the whole text spells, or NaN. Unlike `Number` and `parseFloat`, it takes no "", "0x10" or "1.5x". */
export function parseDecimal(text: string): number {
  const short = parseShort(text);
  if (!Number.isNaN(short)) return short;
  if (plain.test(text)) return Number(text);
  const match = fortran.exec(text);
  return match ? Number(`${match[1] ?? match[3]}e${match[2] ?? match[4]}`) : Number.NaN;
}

/** The shortest text that reads back as the same float64, the sign of zero included. */
export function formatExactly(value: number): string {
  // The same digits as String gives, without filling its cache with texts that then outlive the young heap.
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0" : JSON.stringify(value);
  if (Number.isNaN(value)) return "nan";
  return value > 0 ? "inf" : "-inf";
}
