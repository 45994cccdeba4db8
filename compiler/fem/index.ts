export type { Point } from "./element.js";
export { gridLines, gridMesh } from "./grid.js";
export type { Mesh, Region } from "./mesh.js";
export { type Coefficient, type FiniteElementOptions, type FiniteElements, finiteElements } from "./space.js";
