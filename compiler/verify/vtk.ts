import { deflateSync } from "node:zlib";
import type { CellBlock, Geometry } from "../model/model.js";

const cellTypes: Readonly<Record<CellBlock["element"], number>> = {
  line: 3,
  triangle: 5,
  quadrilateral: 9,
  tetrahedron: 10,
  hexahedron: 12,
  line3: 21,
  triangle6: 22,
  tetrahedron10: 24,
};

type Numbers = Float64Array | Int32Array | Uint8Array;

export const base64 = (view: ArrayBufferView): string =>
  Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString("base64");

/** One compressed block. Its header is encoded apart from it: the count of blocks, two raw sizes, the packed size. */
function dataArray(name: string, numbers: Numbers, components = 1): string {
  const type = numbers instanceof Float64Array ? "Float64" : numbers instanceof Int32Array ? "Int32" : "UInt8";
  const packed = deflateSync(numbers);
  const header = Uint32Array.of(1, numbers.byteLength, numbers.byteLength, packed.length);
  const shape = components > 1 ? ` NumberOfComponents="${components}"` : "";
  return `<DataArray type="${type}" Name="${name}"${shape} format="binary">${base64(header)}${base64(packed)}</DataArray>`;
}

/** VTK has points and vectors in three dimensions only. */
export function inSpace(count: number, coordinate: (point: number, axis: number) => number | undefined): Float64Array {
  return Float64Array.from({ length: 3 * count }, (_, k) => coordinate(Math.floor(k / 3), k % 3) ?? 0);
}

/** The regions of a mesh, in the order of the numbers that the cell array `region` gives them, from 1. */
export function regionsOf({ blocks }: Geometry): string[] {
  return [...new Set(blocks.map(({ region }) => region))];
}

/** A nodal field on its mesh, as a VTK XML unstructured grid (`.vtu`). Of the user's text it holds only the names of fields, which are words. */
export function vtkFile(geometry: Geometry, values: Float64Array): string {
  const { nodes, blocks } = geometry;
  const { name, components, names = [name] } = geometry.field;
  const regions = regionsOf(geometry);
  const cells = blocks.flatMap((block) => block.cells);
  const perCell = (of: (block: CellBlock) => number): number[] =>
    blocks.flatMap((block) => new Array<number>(block.cells.length).fill(of(block)));
  const offsets = new Int32Array(cells.length);
  for (const [k, cell] of cells.entries()) offsets[k] = (offsets[k - 1] ?? 0) + cell.length;
  const isVector = name === "displacement";
  const field = isVector
    ? dataArray(
        name,
        inSpace(nodes.length, (node, axis) => (axis < components ? values[node * components + axis] : 0)),
        3,
      )
    : names
        .map((own, c) =>
          dataArray(
            own,
            values.filter((_, k) => k % components === c),
          ),
        )
        .join("\n");
  return `<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt32" compressor="vtkZLibDataCompressor">
<UnstructuredGrid>
<Piece NumberOfPoints="${nodes.length}" NumberOfCells="${cells.length}">
<PointData ${isVector ? "Vectors" : "Scalars"}="${names[0]}">
${field}
</PointData>
<CellData>
${dataArray("region", Int32Array.from(perCell(({ region }) => regions.indexOf(region) + 1)))}
</CellData>
<Points>
${dataArray(
  "points",
  inSpace(nodes.length, (node, axis) => nodes[node][axis]),
  3,
)}
</Points>
<Cells>
${dataArray("connectivity", Int32Array.from(cells.flat()))}
${dataArray("offsets", offsets)}
${dataArray("types", Uint8Array.from(perCell(({ element }) => cellTypes[element])))}
</Cells>
</Piece>
</UnstructuredGrid>
</VTKFile>
`;
}
