const plain = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
// Fortran writes D or Q for E, and drops the letter from an exponent of three digits.
const fortran = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))[dDqQ]([+-]?\d+)$|^([+-]?\d*\.\d+)([+-]\d{3})$/;

/** The number that the whole text spells, or NaN. Unlike `Number` and `parseFloat`, it takes no "", "0x10" or "1.5x". */
export function parseDecimal(text: string): number {
  if (plain.test(text)) return Number(text);
  const match = fortran.exec(text);
  return match ? Number(`${match[1] ?? match[3]}e${match[2] ?? match[4]}`) : Number.NaN;
}

/** The shortest text that reads back as the same float64, the sign of zero included. */
export function formatExactly(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0" : String(value);
  if (Number.isNaN(value)) return "nan";
  return value > 0 ? "inf" : "-inf";
}
