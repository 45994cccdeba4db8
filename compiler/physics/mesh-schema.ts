import { z } from "zod";

const segment = z.strictObject({
  from: z.number(),
  to: z.number(),
  cells: z.int().positive(),
  growth: z.number().positive().optional().describe("Each cell is this many times as wide as the one before."),
});

const axis = z
  .union([segment, z.array(z.number()).readonly(), z.array(segment).readonly()], {
    error: "must be { from, to, cells } with an optional growth, a list of those, or a list of grid lines",
  })
  .describe("Grid lines: { from, to, cells }, a list of those, or a list of coordinates.");

const extent = z
  .union([z.number(), z.tuple([z.number(), z.number()]).readonly()], {
    error: "must be a range [lowest, highest], or one number for a plane",
  })
  .optional()
  .describe("A range that holds the cells' centres, or one number for the faces on that plane.");

const index = z.int().nonnegative();
const nodeLists = z.array(z.array(index).readonly()).readonly();

/** The ways to give a mesh without a file. */
export const ownMeshKeys = {
  grid: z
    .strictObject({
      x: axis,
      y: axis.optional(),
      z: axis.optional(),
      simplices: z.boolean().optional().describe("Cuts each cell into 2 triangles or 6 tetrahedra."),
    })
    .optional()
    .describe("A tensor-product grid, in place of a file."),
  element: z
    .enum(["line", "line3", "triangle", "triangle6", "quadrilateral", "tetrahedron", "tetrahedron10", "hexahedron"])
    .optional()
    .describe("The kind of the cells, for a mesh that is given by its nodes and cells."),
  nodes: z.array(z.array(z.number()).readonly()).readonly().optional().describe("The coordinates of each node."),
  cells: nodeLists.optional().describe("The nodes of each cell, from 0."),
  groups: z
    .record(
      z.string(),
      z.strictObject({
        x: extent,
        y: extent,
        z: extent,
        cells: z.array(index).readonly().optional().describe("A region, by the numbers of its cells, from 0."),
        faces: nodeLists.optional().describe("A boundary, by the nodes of each face."),
      }),
    )
    .optional()
    .describe("Regions and boundaries besides body, surface, xmin, xmax, ymin and so on."),
};

export type OwnMesh = z.output<z.ZodObject<typeof ownMeshKeys>>;
