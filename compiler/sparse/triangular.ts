import type { Workspace } from "../dense/workspace.js";
import { PAGE_ROOM, type PageSink } from "./pages.js";
import { type Sweep, type Sweeps, sweepWorkspace } from "./strips.js";

/*
 * Factors are ordinary arrays, which the garbage collector frees. A thread has one workspace for all its solves: a
 * window through which pages pass, then the vectors, then a cache of the factors that are used again and again.
 */

/** The index in the workspace's `numbers` at which the vectors start. */
export const VECTORS = PAGE_ROOM / 8;

/** A factor moves into the cache after this many sweeps, which is more than checking it and solving once take. */
const SWEEPS_BEFORE_CACHING = 10;
const LARGEST_CACHE = 2 ** 28;

let workspace: Workspace<Sweeps> | undefined;
let vectorRoom = 0;
let cacheRoom = 0;
let cacheUsed = 0;
/** Counts the times that the cache has been emptied. */
let generation = 0;

function emptyCache(): void {
  cacheUsed = 0;
  generation++;
}

/** The workspace, with room for so many entries of vectors. It may be a new one, whose vectors are lost. */
function withRoom(entries: number, cacheBytes = 0): Workspace<Sweeps> {
  if (workspace === undefined || entries > vectorRoom || cacheBytes > cacheRoom) {
    if (entries > vectorRoom) vectorRoom = Math.max(entries, 2 * vectorRoom, 2 ** 19);
    cacheRoom = Math.max(cacheRoom, cacheBytes, 2 ** 24);
    workspace = sweepWorkspace(8 * (VECTORS + vectorRoom) + cacheRoom);
    emptyCache();
  }
  return workspace;
}

/** A unit lower triangular matrix, in the pages of strips.ts. Its rows and columns go by their labels. */
export class Triangular {
  private readonly pages: Uint8Array[] = [];
  private bytes = 0;
  private sweeps = 0;
  private address = 0;
  private cachedIn = -1;

  readonly add: PageSink = (page) => {
    this.pages.push(page.slice());
    this.bytes += page.length;
  };

  /** The workspace for sweeps with these matrices, over so many entries of vectors. */
  static workspaceFor(entries: number, matrices: readonly Triangular[]): Workspace<Sweeps> {
    let space = withRoom(entries);
    for (const matrix of matrices) {
      if (matrix.sweeps < SWEEPS_BEFORE_CACHING || matrix.bytes > LARGEST_CACHE / 2) continue;
      if (cacheUsed + matrix.bytes > cacheRoom) {
        space = withRoom(entries, Math.min(LARGEST_CACHE, 8 * matrix.bytes));
        emptyCache();
      }
      matrix.moveInto(space);
    }
    return space;
  }

  private moveInto({ bytes }: Workspace<Sweeps>): void {
    this.address = 8 * (VECTORS + vectorRoom) + cacheUsed;
    this.cachedIn = generation;
    this.sweeps = 0;
    for (const page of this.pages) {
      bytes.set(page, 8 * (VECTORS + vectorRoom) + cacheUsed);
      cacheUsed += page.length;
    }
  }

  /** Calls `visit` with the address of each page, from the first or from the last. */
  sweep({ bytes }: Workspace<Sweeps>, backward: boolean, visit: (page: number) => void): void {
    const { pages } = this;
    const isCached = this.cachedIn === generation;
    if (!isCached) this.sweeps++;
    let address = this.address + (backward ? this.bytes : 0);
    for (let k = 0; k < pages.length; k++) {
      const page = pages[backward ? pages.length - 1 - k : k];
      if (backward) address -= page.length;
      if (!isCached) bytes.set(page);
      visit(isCached ? address : 0);
      if (!backward) address += page.length;
    }
  }

  /** |Lᵀ| |x|. */
  absoluteTransposedProduct(x: Float64Array): Float64Array {
    const space = withRoom(2 * x.length);
    const [source, target] = [VECTORS, VECTORS + x.length];
    for (let i = 0; i < x.length; i++) space.numbers[source + i] = space.numbers[target + i] = Math.abs(x[i]);
    const kernel: Sweep = space.kernels.absoluteBackward;
    this.sweep(space, false, (page) => kernel(page, 8 * source, 8 * target));
    return space.numbers.slice(target, target + x.length);
  }
}

/**
 * Gathers the row sums of |L| |D| |Lᵀ| from the pages of L as they are made, so that none need be kept. The columns of L
 * come in the order of their labels, each after its pivot. Nothing may solve until `sums` has been called.
 */
export function absoluteRowSums(pivots: Float64Array): { add: PageSink; sums(): Float64Array } {
  const size = pivots.length;
  const { kernels, bytes, numbers } = withRoom(3 * size);
  const [ones, weighted, sums] = [VECTORS, VECTORS + size, VECTORS + 2 * size];
  numbers.fill(1, ones, sums).fill(0, sums, sums + size);
  let done = 0;
  return {
    add(page, columns) {
      bytes.set(page);
      kernels.absoluteBackward(0, 8 * ones, 8 * weighted);
      for (; done < columns; done++) {
        numbers[weighted + done] *= Math.abs(pivots[done]);
        numbers[sums + done] += numbers[weighted + done];
      }
      kernels.absoluteForward(0, 8 * weighted, 8 * sums);
    },
    sums: () => numbers.slice(sums, sums + size),
  };
}
