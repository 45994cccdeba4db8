import { WORKSPACE_LIMIT } from "../dense/workspace.js";
import { InputError } from "../input-error.js";
import { Front, frontLayout } from "./front.js";
import { boundarySize, type Symbolic, widthOf } from "./symbolic.js";

/** The most bytes for the factors of one matrix and the workspace that makes them. */
const MEMORY_LIMIT = 6 * 2 ** 30;

/** A workspace up to this size is kept for the next factorisation. A larger one is left to the garbage collector. */
const LARGEST_KEPT = 2 ** 28;

/** What a factorisation needs: the rows of its largest front, and the most entries that wait on the stack. */
export interface Room {
  readonly rows: number;
  readonly stackEntries: number;
}

/** Exact for Cholesky. For LU it allows for a few delayed pivots. */
export function roomFor({ supernodes }: Symbolic, definite: boolean): Room {
  const entries = (size: number): number => (definite ? (size * (size + 1)) / 2 : size * size);
  let rows = 0;
  let stackEntries = 0;
  let waiting = 0;
  const { parents } = supernodes;
  const fromChildren = new Float64Array(parents.length);
  for (let s = 0; s < parents.length; s++) {
    const boundary = boundarySize(supernodes, s);
    if (parents[s] >= 0) fromChildren[parents[s]] += entries(boundary);
    waiting += entries(boundary) - fromChildren[s];
    rows = Math.max(rows, widthOf(supernodes, s) + boundary);
    stackEntries = Math.max(stackEntries, waiting);
  }
  if (definite) return { rows, stackEntries };
  return { rows: Math.ceil(1.05 * rows) + 8, stackEntries: Math.ceil(1.1 * stackEntries) + 64 };
}

const workspaceBytes = ({ rows, stackEntries }: Room): number => frontLayout(rows).stack + 8 * (stackEntries + 1);

/** Labels and headers add about a sixteenth to the values of a large factor. */
const bytesFor = ({ factorEntries }: Symbolic, room: Room, triangles: number): number =>
  workspaceBytes(room) + 8.5 * triangles * factorEntries;

/** Whether a factorisation that keeps so many triangular factors stays within the limits. */
export function fits(symbolic: Symbolic, room: Room, triangles: number): boolean {
  return workspaceBytes(room) <= WORKSPACE_LIMIT && bytesFor(symbolic, room, triangles) <= MEMORY_LIMIT;
}

export function checkRoom(symbolic: Symbolic, room: Room, triangles: number): void {
  if (fits(symbolic, room, triangles)) return;
  const gigabytes = (bytes: number): string => `${(bytes / 2 ** 30).toFixed(1)} GB`;
  throw new InputError(
    `Factoring the matrix of ${symbolic.order.length} unknowns needs ${gigabytes(bytesFor(symbolic, room, triangles))}, ` +
      `of which ${gigabytes(workspaceBytes(room))} is working memory. ` +
      `The limits are ${gigabytes(MEMORY_LIMIT)} and ${gigabytes(WORKSPACE_LIMIT)}. Use a coarser mesh.`,
  );
}

/** All the solvers of a thread share it, as one factorisation ends before the next starts. */
let kept: Front | undefined;

export function frontFor(room: Room): Front {
  if (
    kept &&
    kept.capacity >= room.rows &&
    kept.workspace.bytes.length >= kept.layout.stack + 8 * (room.stackEntries + 1)
  ) {
    return kept;
  }
  // Making room for both needs keeps two solvers from replacing each other's workspace in turn.
  const both: Room = {
    rows: Math.max(room.rows, kept?.capacity ?? 256),
    stackEntries: Math.max(
      room.stackEntries,
      kept ? (kept.workspace.bytes.length - kept.layout.stack) / 8 - 1 : 2 ** 17,
    ),
  };
  const chosen = workspaceBytes(both) <= LARGEST_KEPT ? both : room;
  const front = new Front(chosen.rows, workspaceBytes(chosen));
  if (workspaceBytes(chosen) <= LARGEST_KEPT) kept = front;
  return front;
}
