/** The most bytes in a matrix file, and in anything unpacked from one. */
export const largestFile = 2 ** 30;

/** The most rows or columns. */
export const largestDimension = 10_000_000;

/** Deflate cannot pack more bytes than this into one. */
export const largestDeflateRatio = 1032;
