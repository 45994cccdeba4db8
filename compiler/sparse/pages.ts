import type { Workspace } from "../dense/workspace.js";
import type { FrontKernels } from "./kernels.js";
import { FIRST_STRIP, STRIP_HEADER } from "./strips.js";

/** A page is closed once it has this many bytes, so that it fits in the second-level cache. */
const FULL_PAGE = 2 ** 17;

/** The most bytes in a page: a full one, and one more strip of the largest front that a workspace can hold. */
export const PAGE_ROOM = 2 ** 20;

/** Takes a page that is valid only during the call, and the number of columns in all pages so far. */
export type PageSink = (page: Uint8Array, columns: number) => void;

/** Writes the columns of a triangular factor in the format of strips.ts, in PAGE_ROOM bytes from `start` on. */
export class PageWriter {
  private readonly workspace: Workspace<FrontKernels>;
  private readonly start: number;
  private readonly sink: PageSink;
  private used = FIRST_STRIP;
  private last = 0;
  private columns = 0;

  constructor(workspace: Workspace<FrontKernels>, start: number, sink: PageSink) {
    this.workspace = workspace;
    this.start = start;
    this.sink = sink;
  }

  /** Appends the `depth` lines of a panel. Line k has its unit diagonal at from + k, and ends before `to`. */
  append(panel: number, step: number, depth: number, labels: Int32Array, from: number, to: number): void {
    const { start } = this;
    const { integers, kernels } = this.workspace;
    let labelsAt = 0;
    for (let k = 0; k < depth; k += 4) {
      const width = Math.min(4, depth - k);
      const diagonal = from + k;
      const rowsBelow = to - diagonal - width;
      const strip = this.used;
      const header = (start + strip) >> 2;
      kernels.copyStrip(start + strip + STRIP_HEADER, panel + k * step + 8 * diagonal, step, width, to - diagonal - 1);
      this.used += STRIP_HEADER + 4 * width * (width - 1 + 2 * rowsBelow);
      // The later strips of a panel share the labels of its first strip in the page.
      if (labelsAt === 0) {
        labelsAt = this.used;
        for (let i = diagonal, p = (start + labelsAt) >> 2; i < to; i++) integers[p++] = 8 * labels[i];
        this.used += 8 * ((to - diagonal + 1) >> 1);
      }
      integers[header] = 8 * rowsBelow + width;
      integers[header + 1] = labelsAt;
      integers[header + 2] = this.last;
      integers[header + 3] = this.used;
      this.last = strip;
      this.columns += width;
      labelsAt += 4 * width;
      if (this.used >= FULL_PAGE) {
        this.close();
        labelsAt = 0;
      }
    }
  }

  close(): void {
    const { start, last } = this;
    const { integers, bytes } = this.workspace;
    if (last === 0) return;
    integers[start >> 2] = last;
    integers[((start + last) >> 2) + 3] = 0;
    this.sink(bytes.subarray(start, start + this.used), this.columns);
    this.used = FIRST_STRIP;
    this.last = 0;
  }
}
