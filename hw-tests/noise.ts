/** Numbers in ±1 that use all their bits, so that any change of rounding shows. */
export const noise = (i: number, j = 0): number => Math.sin(12.9898 * i + 78.233 * j + 1);
