import { isUtf8 } from "node:buffer";
import { getHeapStatistics } from "node:v8";
import { aroundFaces, type CellKind, type Point, referenceElements } from "../fem/element.js";
import type { GmshCursor } from "./gmsh-cursor.js";

const mostNodes = 2_000_000;
const mostElements = 5_000_000;
/** What reading and assembly take of Node's heap at their peak. Running out of it would end the process without a word of help. */
const heapPerElement = 500;

export interface GmshElement {
  readonly kind: CellKind;
  readonly tag: number;
  readonly entity: number;
  /** Absent in version 4, where the entity has them. */
  readonly physicals?: readonly number[];
  /** Tags, in our order. */
  readonly nodes: readonly number[];
}

/** What the sections of a file say. Names and entities stand under `keyOf` their dimension and tag. */
export interface GmshContents {
  readonly nodes: Map<number, Point>;
  readonly elements: GmshElement[];
  readonly names: Map<string, string>;
  readonly physicals: Map<string, readonly number[]>;
}

export type SectionReader = (cursor: GmshCursor, contents: GmshContents) => void;

export const keyOf = (dimension: number, tag: number): string => `${dimension} ${tag}`;

const kinds: Record<number, CellKind> = {
  1: "line",
  2: "triangle",
  3: "quadrilateral",
  4: "tetrahedron",
  5: "hexahedron",
  8: "line3",
  9: "triangle6",
  11: "tetrahedron10",
  15: "point",
};

function kindOf(cursor: GmshCursor, type: number): CellKind {
  if (type in kinds) return kinds[type];
  const refuse = (what: string, cure: string): never => {
    throw cursor.fault(`the mesh has ${what} (Gmsh element type ${type}), which are not supported. ${cure}.`);
  };
  if ([6, 13, 18].includes(type)) refuse("prisms", "Mesh with tetrahedra or hexahedra: extrude without Recombine");
  if ([7, 14, 19].includes(type)) refuse("pyramids", "Mesh with tetrahedra alone, or with hexahedra alone");
  if ([10, 12, 16, 17].includes(type)) {
    refuse("quadrilaterals or hexahedra of second order", "Set Mesh.ElementOrder = 1, or mesh without Recombine");
  }
  if (type < 1 || type > 140) throw cursor.damaged(`has the unknown element type ${type}`);
  return refuse("elements above second order", "Set Mesh.ElementOrder to 1 or 2");
}

function list<T>(length: number, read: () => T): T[] {
  const items: T[] = [];
  while (items.length < length) items.push(read());
  return items;
}

function checkLimit(cursor: GmshCursor, count: number, limit: number, things: string): void {
  if (count > limit) throw cursor.fault(`the mesh has more than the limit of ${limit} ${things}. Coarsen it.`);
}

function readNode(cursor: GmshCursor, { nodes }: GmshContents, tag: number): void {
  const point = [cursor.real(), cursor.real(), cursor.real()];
  if (!point.every((x) => Math.abs(x) < 1e30)) throw cursor.damaged(`puts node ${tag} at (${point.join(", ")})`);
  if (nodes.get(tag)?.some((x, axis) => x !== point[axis])) throw cursor.damaged(`has two nodes with the tag ${tag}`);
  checkLimit(cursor, nodes.set(tag, point).size, mostNodes, "nodes");
}

function readElement(cursor: GmshCursor, contents: GmshContents, head: Omit<GmshElement, "nodes">): void {
  const { kind, tag, entity, physicals } = head;
  const nodes = referenceElements[kind].nodes.map(() => cursor.size());
  const missing = nodes.find((node) => !contents.nodes.has(node));
  if (missing !== undefined) throw cursor.damaged(`gives element ${tag} the node ${missing}, which $Nodes lacks`);
  if (kind === "tetrahedron10") [nodes[8], nodes[9]] = [nodes[9], nodes[8]];
  const count = contents.elements.push({ kind, tag, entity, physicals, nodes: aroundFaces(kind, nodes) });
  checkLimit(cursor, count, mostElements, "elements");
  if (count % 2 ** 14 === 0) checkHeap(cursor, count);
}

function checkHeap(cursor: GmshCursor, elements: number): void {
  const limit = getHeapStatistics().heap_size_limit;
  if (elements * heapPerElement <= limit) return;
  const fault = `a mesh of over ${elements} elements does not fit in Node's heap of ${Math.round(limit / 2 ** 20)} MB`;
  throw cursor.fault(`${fault}. Coarsen it, or set NODE_OPTIONS=--max-old-space-size=4096.`);
}

function readNames(cursor: GmshCursor, { names }: GmshContents): void {
  for (let left = cursor.spelledInteger(); left > 0; left--) {
    const key = keyOf(cursor.spelledInteger(), Math.abs(cursor.spelledInteger()));
    const line = cursor.restOfLine();
    // Gmsh copies the bytes of a name from the script, in whatever encoding that had.
    const name = line
      .toString(isUtf8(line) ? "utf8" : "latin1")
      .trim()
      .replace(/^"(.*)"$/, "$1")
      .trim();
    if (name !== "") names.set(key, name);
  }
}

function countOnLine(cursor: GmshCursor, things: string, numbers: number): number {
  const count = cursor.spelledInteger();
  cursor.restOfLine();
  return cursor.checked(count, things, numbers);
}

function readNodes2(cursor: GmshCursor, contents: GmshContents): void {
  for (let left = countOnLine(cursor, "nodes", 4); left > 0; left--) {
    readNode(cursor, contents, cursor.integer());
    if (cursor.section !== "ParametricNodes") continue;
    const [dimension] = [cursor.integer(), cursor.integer()];
    list(dimension % 3, () => cursor.real());
  }
}

function readElements2(cursor: GmshCursor, contents: GmshContents): void {
  const lists = new Map<number, readonly number[]>([[0, []]]);
  const read = (tag: number, kind: CellKind, tagCount: number): void => {
    const [physical = 0, entity = 0] = list(cursor.checked(tagCount, "tags"), () => cursor.integer());
    if (!lists.has(physical)) lists.set(physical, [physical]);
    readElement(cursor, contents, { kind, tag, entity, physicals: lists.get(physical) });
  };
  for (let left = countOnLine(cursor, "elements", 2); left > 0; ) {
    if (cursor.binary) {
      const [kind, count, tagCount] = [kindOf(cursor, cursor.integer()), cursor.integer(), cursor.integer()];
      left -= list(cursor.checked(count, "elements"), () => read(cursor.integer(), kind, tagCount)).length;
    } else {
      read(cursor.integer(), kindOf(cursor, cursor.integer()), cursor.integer());
      left--;
    }
  }
}

function readEntities(cursor: GmshCursor, { physicals }: GmshContents): void {
  const tags = (): number[] => list(cursor.checked(cursor.size(), "tags"), () => cursor.integer());
  const partitioned = cursor.section === "PartitionedEntities";
  if (partitioned) {
    cursor.size();
    list(2 * cursor.checked(cursor.size(), "ghost entities"), () => cursor.integer());
  }
  for (const [dimension, count] of list(4, () => cursor.size()).entries()) {
    for (let left = cursor.checked(count, "entities"); left > 0; left--) {
      const tag = cursor.integer();
      const [parentDimension] = partitioned ? [cursor.integer(), cursor.integer(), tags()] : [dimension];
      list(dimension === 0 ? 3 : 6, () => (cursor.binary ? cursor.real() : cursor.word()));
      const own = tags();
      // A cut between two partitions carries the groups of the higher entity that it runs through.
      physicals.set(keyOf(dimension, tag), parentDimension === dimension ? own : []);
      if (dimension > 0) tags();
    }
  }
}

/** Calls `read` for each block of a section, with its entity, the number that follows that, and its count. */
function readBlocks(cursor: GmshCursor, things: string, read: (head: number[], count: number) => void): void {
  const [blocks, total] = list(4, () => cursor.size());
  let left = cursor.checked(total, things, 2);
  for (let block = cursor.checked(blocks, "blocks"); block > 0; block--) {
    const head = list(3, () => cursor.integer());
    const count = cursor.checked(cursor.size(), things, 2);
    read(head, count);
    left -= count;
  }
  if (left !== 0) throw cursor.damaged(`claims ${total} ${things}, but has ${total - left}`);
}

function readNodes4(cursor: GmshCursor, contents: GmshContents): void {
  readBlocks(cursor, "nodes", ([dimension, , parametric], count) => {
    checkLimit(cursor, count, mostNodes, "nodes");
    for (const tag of list(count, () => cursor.size())) {
      readNode(cursor, contents, tag);
      if (parametric) list(Math.min(dimension, 3), () => cursor.real());
    }
  });
}

function readElements4(cursor: GmshCursor, contents: GmshContents): void {
  readBlocks(cursor, "elements", ([, entity, type], count) => {
    list(count, () => readElement(cursor, contents, { kind: kindOf(cursor, type), tag: cursor.size(), entity }));
  });
}

/** The sections that matter in each major version. */
export const sectionReaders: Record<2 | 4, ReadonlyMap<string, SectionReader>> = {
  2: new Map([
    ["PhysicalNames", readNames],
    ["Nodes", readNodes2],
    ["ParametricNodes", readNodes2],
    ["Elements", readElements2],
  ]),
  4: new Map([
    ["PhysicalNames", readNames],
    ["Entities", readEntities],
    ["PartitionedEntities", readEntities],
    ["Nodes", readNodes4],
    ["Elements", readElements4],
  ]),
};
