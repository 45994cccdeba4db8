import { z } from "zod";
import type { SparseMatrix } from "../sparse/matrix.js";
import type { ComplexSource, VectorSource } from "./schema.js";

/** What to do about the traces of an export. Both matrix forms take these keys. */
export const exportKeys = {
  dirichlet: z
    .enum(["auto", "eliminate", "keep"])
    .default("auto")
    .describe("Rows that fix an unknown: eliminate them where that changes no output (auto), always, or never."),
  symmetrise_mass: z
    .boolean()
    .optional()
    .describe("Average a mass matrix with its transpose, if they differ only by the rounding of an export."),
};

export interface ExportOptions {
  readonly dirichlet: "auto" | "eliminate" | "keep";
  readonly symmetrise_mass?: boolean;
}

/** A file or variable, a sparse matrix, an array of rows, one row or column, or a single number. */
export type Block = number | VectorSource;

export interface BlockTerm {
  readonly matrix: Block;
  readonly times?: number | string;
}

export type BlockSum = Block | BlockTerm | readonly (string | SparseMatrix | ComplexSource | BlockTerm)[];

const isBlock = (value: unknown): boolean =>
  typeof value === "string" || typeof value === "number" || (typeof value === "object" && value !== null);

const block = <T>(what: string, meta: Record<string, unknown>): z.ZodType<T, T> =>
  z.custom<T>(isBlock, { error: `must be ${what}` }).meta(meta);

const matrix = block<Block>("a file, a variable, or a list of rows", { type: ["string", "number", "array", "object"] });

export const blockTermSchema = z.strictObject({
  matrix,
  times: z
    .union([z.number(), z.string()], { error: "must be a finite number, or an expression in the parameters" })
    .default(1)
    .describe("A number, or an expression in the parameters."),
});

const part = { type: ["string", "number", "array"] };

const termProperties = {
  properties: {
    matrix: { type: ["string", "number", "array", "object"] },
    times: { type: ["number", "string"] },
    re: part,
    im: part,
  },
  additionalProperties: false,
};

// Which of its forms a sum has is settled where it is read, since a union would blur the messages.
const sum = (description: string): z.ZodType<BlockSum, BlockSum> =>
  block("a matrix, or a list of terms such as { matrix: A1.mtx, times: h }", {
    type: ["string", "number", "array", "object"],
    ...termProperties,
    items: termProperties,
    description,
  });

const file = z.string().optional().describe("A MATLAB file. With it, a name without # is one of its variables.");

const inputs = z
  .array(z.union([z.string(), z.number()], { error: "must be the name of an input, or a constant" }))
  .readonly()
  .optional()
  .describe("What drives each column of B: an input's name, or a constant. By default the inputs, in order.");

export const stateSpaceSchema = z
  .strictObject({
    file,
    E: sum("The mass. The identity by default.").optional(),
    A: sum("The system matrix, with the sign that it has on the right-hand side."),
    B: sum("One column for each input.").optional(),
    C: matrix.optional().describe("One row for each output."),
    D: sum("The direct part of the outputs. Zero by default.").optional(),
    inputs,
    ...exportKeys,
  })
  .describe("E(μ) x' = A(μ) x + B(μ) u and y = C x + D(μ) u. E, A, B and D may each be a sum of terms.");

export const secondOrderSchema = z
  .strictObject({
    file,
    M: sum("The mass."),
    D: sum("The damping. Zero by default.").optional(),
    K: sum("The stiffness."),
    B: sum("One column for each input.").optional(),
    C: matrix.optional().describe("One row for each output."),
    inputs,
    symmetrise_mass: exportKeys.symmetrise_mass,
  })
  .describe("M(μ) q'' + D(μ) q' + K(μ) q = B(μ) u and y = C q. M, D, K and B may each be a sum of terms.");

/** By the order of the derivative. */
export const motions = ["displacement", "velocity", "acceleration"] as const;

export const motionKey = z
  .enum(motions)
  .default("displacement")
  .describe("What the output reads. An acceleration needs a frequency.");
