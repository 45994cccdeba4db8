import { referenceElements } from "../fem/element.js";
import type { Cell, Group, GroupedMesh } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import { readBytes } from "./file.js";
import { GmshCursor } from "./gmsh-cursor.js";
import { type GmshContents, type GmshElement, keyOf, sectionReaders } from "./gmsh-sections.js";
import { encodingOf, quote } from "./text.js";

const largestFile = 512 * 2 ** 20;
const saveAs = 'Save it from Gmsh with "-format msh41" or "-format msh22".';

/** Reads Gmsh's formats 2.2 and 4.1, as text or binary. `place` is where the user named the file. */
export function readGmsh(path: string, place?: Place): GroupedMesh {
  return parseGmsh(readBytes(path, largestFile, place), path);
}

export function parseGmsh(bytes: Buffer, file: string): GroupedMesh {
  const cursor = new GmshCursor(asUtf8(bytes), file);
  const readers = sectionReaders[readFormat(cursor, file)];
  const contents: GmshContents = { nodes: new Map(), elements: [], names: new Map(), physicals: new Map() };
  for (let word = cursor.word(); word !== ""; word = cursor.word()) {
    // Gmsh passes over text between sections too.
    cursor.restOfLine();
    if (!/^\$\w{1,60}$/.test(word)) continue;
    cursor.section = word.slice(1);
    const read = readers.get(cursor.section);
    if (read) read(cursor, contents);
    else cursor.skipSection();
    cursor.endSection();
  }
  if (contents.elements.length === 0) {
    throw new InputError('the mesh has no elements. Mesh the geometry before saving it, as "gmsh -3" does.', { file });
  }
  return grouped(contents, file);
}

function asUtf8(bytes: Buffer): Buffer {
  const encoding = encodingOf(bytes);
  if (encoding !== "utf-8") return Buffer.from(new TextDecoder(encoding).decode(bytes));
  return bytes.toString("latin1", 0, 3) === "\xef\xbb\xbf" ? bytes.subarray(3) : bytes;
}

const mostLeadingWords = 1000;

function readFormat(cursor: GmshCursor, file: string): 2 | 4 {
  const first = cursor.word();
  if (first === "") throw new InputError(`the file is empty. ${saveAs}`, { file });
  for (let word = first, seen = 0; word !== "$MeshFormat"; word = cursor.word()) {
    if (word !== "" && ++seen < mostLeadingWords) continue;
    if (first === "$NOD") throw new InputError(`this is Gmsh's format 1, which is not supported. ${saveAs}`, { file });
    const fluent = /^\(\d/.test(first) ? ", but looks like Fluent's" : "";
    const cure = /\.geo$/i.test(file) ? 'Mesh the script with "gmsh -3", and name the .msh file.' : saveAs;
    throw new InputError(`this is not a Gmsh mesh: it has no $MeshFormat${fluent}. ${cure}`, { file });
  }
  const version = cursor.word();
  const major = /^2(\.[012]0*)?$/.test(version) ? 2 : /^4\.10*$/.test(version) ? 4 : undefined;
  if (major === undefined) throw cursor.fault(`Gmsh's format ${quote(version)} is not supported. ${saveAs}`);
  const [isBinary, dataSize] = [cursor.spelledInteger() !== 0, cursor.spelledInteger()];
  if (isBinary) {
    if (dataSize !== 8 && (major === 2 || dataSize !== 4)) throw cursor.damaged(`has numbers of ${dataSize} bytes`);
    if (cursor.restOfLine().length > 8) throw cursor.damaged("has a damaged first line");
    const sizeBytes = major === 2 ? 4 : dataSize;
    cursor.binary = { littleEndian: true, sizeBytes };
    const one = cursor.integer();
    if (one !== 1 && one !== 2 ** 24) throw cursor.damaged("does not show the order of its bytes");
    cursor.binary = { littleEndian: one === 1, sizeBytes };
  }
  cursor.endSection();
  return major;
}

function grouped({ nodes, elements, names, physicals }: GmshContents, file: string): GroupedMesh {
  const dimensionOf = ({ kind }: GmshElement): number => referenceElements[kind].dimension;
  const physicalsOf = (element: GmshElement): readonly number[] =>
    element.physicals ?? physicals.get(keyOf(dimensionOf(element), element.entity)) ?? [];
  const tagged = new Set(elements.filter((element) => physicalsOf(element).length > 0).map(dimensionOf));
  if (tagged.size === 0 && names.size > 0) {
    const fault = "the mesh names physical groups, but no element is in one, as happens with Save All in format 2.2";
    throw new InputError(`${fault}. Save it with Mesh.SaveAll = 0, or in format 4.1.`, { file });
  }
  const top = elements.reduce((highest, element) => Math.max(highest, dimensionOf(element)), 0);

  const groups = new Map<string, Group>();
  const groupsOf = (element: GmshElement): Group[] => {
    const dimension = dimensionOf(element);
    // Where the user made no groups, the geometry's own entities stand in.
    const byEntity = tagged.size === 0 || (dimension === top && !tagged.has(top));
    return (byEntity ? [element.entity] : physicalsOf(element)).map(Math.abs).map((tag) => {
      const key = keyOf(dimension, tag);
      if (!groups.has(key)) groups.set(key, { dimension, tag, name: byEntity ? undefined : names.get(key) });
      return groups.get(key) as Group;
    });
  };

  const indices = new Map([...nodes.keys()].map((tag, index) => [tag, index]));
  let last: { element: GmshElement; groups: readonly Group[] } | undefined;
  const cells = elements.map((element): Cell => {
    const { kind, tag, entity, physicals } = element;
    // Neighbours in the file are alike as a rule, and then share one list.
    if (last?.element.kind !== kind || last.element.entity !== entity || last.element.physicals !== physicals) {
      last = { element, groups: [...new Set(groupsOf(element))] };
    }
    return { kind, tag, nodes: element.nodes.map((node) => indices.get(node) as number), groups: last.groups };
  });
  return {
    nodes: [...nodes.values()],
    cells: withoutRepeats(cells),
    groups: [...groups.values()].sort((a, b) => b.dimension - a.dimension || a.tag - b.tag),
  };
}

/** Format 2.2 repeats an element for each group that it is in. */
function withoutRepeats(cells: readonly Cell[]): Cell[] {
  const kept: Cell[] = [];
  const signatureOf = ({ kind, nodes }: Cell): string => kind + nodes.toSorted((a, b) => a - b).join();
  const places = new Map<number, number>();
  for (const cell of cells) {
    // A hash that ignores the order of the nodes. One that is taken by another cell moves on to the next.
    let hash =
      cell.nodes.reduce(
        (sum, node) => (sum + Math.imul(node ^ (node << 13) ^ (node >> 5), node | 0x2545f491)) | 0,
        0,
      ) >> 1;
    while (places.has(hash) && signatureOf(kept[places.get(hash) as number]) !== signatureOf(cell)) hash++;
    const place = places.get(hash);
    if (place === undefined) places.set(hash, kept.push(cell) - 1);
    else kept[place] = { ...kept[place], groups: [...new Set([...kept[place].groups, ...cell.groups])] };
  }
  return kept;
}
