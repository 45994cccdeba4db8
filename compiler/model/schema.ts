import { z } from "zod";
import { observerSchema } from "../observer/settings.js";
import { acousticsKeys } from "../physics/acoustics-schema.js";
import { networkOutputKeys, networkSchema } from "../physics/network-schema.js";
import { reactionKeys, reactionOutputKeys } from "../physics/reaction-schema.js";
import {
  elasticityKeys,
  elasticityOutputKeys,
  heatKeys,
  heatOutputKeys,
  magnetostaticsKeys,
  magnetostaticsOutputKeys,
} from "../physics/schema.js";
import type { SparseMatrix } from "../sparse/matrix.js";
import { intervalSchema } from "../statistics/settings.js";
import { frequencySchema } from "./frequency.js";
import { methodSchema } from "./method-schema.js";
import type { Integrator } from "./model.js";
import { exportKeys, motionKey, secondOrderSchema, stateSpaceSchema } from "./state-space-schema.js";

type RealSource = string | number | SparseMatrix | readonly ArrayLike<number>[] | ArrayLike<number>;
/** re + i·im, for a whole matrix or vector, or for one entry. A missing part is zero. */
export interface ComplexSource {
  readonly re?: RealSource;
  readonly im?: RealSource;
}
type Entries = ArrayLike<number | { readonly re?: number; readonly im?: number }>;

/** A Matrix Market file, a sparse matrix, an array of rows, or a real and an imaginary part. */
export type MatrixSource = string | SparseMatrix | readonly Entries[] | ComplexSource;
/** As a matrix, or the vector's own entries. */
export type VectorSource = MatrixSource | Entries;

// The entries are checked where they are read, which is quicker and gives better messages.
const isSource = (value: unknown): boolean =>
  typeof value === "string" || (typeof value === "object" && value !== null);
const source = <T>(what: string): z.ZodType<T, T> =>
  z.custom<T>(isSource, { error: `must be the name of a Matrix Market file or a MATLAB variable, or ${what}` }).meta({
    type: ["string", "array", "object"],
    description: `A Matrix Market file or file.mat#variable, relative to the model file, or ${what}.`,
  });

const accuracy = z.number().nonnegative().describe("The true value lies within this distance of the reading.");
const unit = z
  .union([z.string().max(200), z.number()], { error: "must be a short text" })
  .optional()
  .describe("For display only: nothing is converted.");
const times = z
  .union([z.number(), z.string()], { error: "must be a finite number, or an expression in the parameters" })
  .default(1)
  .describe("A number, or an expression in the parameters.");

const reading = {
  range: z
    .tuple([z.number(), z.number()], { error: "must be two numbers: [lowest, highest]" })
    .readonly()
    .describe("The lowest and the highest value."),
  accuracy: accuracy.default(0),
  unit,
};

const parameter = z.strictObject({
  ...reading,
  value: z.number().optional().describe("Makes it this constant, which the device does not read. A fit writes it."),
  scale: z.enum(["linear", "log"]).default("linear").describe("How training samples the range."),
  fixed: z.boolean().default(false).describe("The true value stands still between resets."),
  rate: z.number().positive().optional().describe("The largest change of the true value per unit of time."),
});

const vector = {
  vector: source<VectorSource>("a list of numbers"),
  row: z.int().positive().optional().describe("The row of the file that holds the vector, from 1."),
  column: z.int().positive().optional().describe("The column of the file that holds the vector, from 1."),
};

const matrixTerms = z.array(z.strictObject({ matrix: source<MatrixSource>("a list of rows"), times }));

const loadTerm = z.strictObject({
  ...vector,
  times,
  input: z.string().optional().describe("The input that scales this load. Without one, the load is constant."),
});

const output = {
  unit,
  tolerance: z
    .number()
    .positive()
    .optional()
    .describe(
      "The largest bound wanted. By default 1% of the output's peak, or 0.05% in a transient model without parameters.",
    ),
  measured: z.strictObject({ accuracy }).optional().describe("A sensor also reads this output, as NAME_measured."),
};

const outputs = <Shape extends z.ZodRawShape>(
  keys: Shape,
): z.ZodRecord<z.ZodString, z.ZodObject<Shape & typeof output, z.core.$strict>> =>
  z.record(z.string(), z.strictObject({ ...keys, ...output })).describe("What the device predicts.");

const head = {
  name: z.string().describe("Names the exported C files and functions."),
  parameters: z.record(z.string(), parameter).nullish().describe("Readings on which the coefficients depend."),
  inputs: z.record(z.string(), z.strictObject(reading)).nullish().describe("Readings that scale loads."),
  observer: observerSchema.optional(),
  interval: intervalSchema.optional(),
  exact: z.boolean().optional().describe("Bounds the distance from the exact solution, mesh error included."),
};

const timing = {
  time: z
    .strictObject({
      step: z.number().positive(),
      scheme: z.enum(["backward-euler", "crank-nicolson", "imex"]).default("backward-euler"),
      integrator: z
        .custom<Integrator>((value) => typeof value === "function", {
          error: "must be a function, which only a model that is defined in TypeScript can give",
        })
        .optional()
        .describe("In TypeScript: a solver of your own, which then is the truth model."),
      horizon: z
        .number()
        .positive()
        .optional()
        .describe("The longest time after a reset for which the model is meant."),
    })
    .optional()
    .describe("Without it, the model is steady."),
  initial: z
    .strictObject({
      value: z
        .union([z.number(), z.string()], { error: 'must be a finite number, the name of an input, or "steady"' })
        .default(0)
        .describe(
          'A number, the name of an input (its first reading), or "steady". On a mesh, also an expression in x, y and z.',
        ),
      within: z.number().nonnegative().default(0),
    })
    .optional()
    .describe("Every unknown starts in value ± within."),
};

const system = z
  .strictObject({
    mass: matrixTerms.readonly().nullish(),
    stiffness: matrixTerms.min(1).readonly(),
    load: z.array(loadTerm).readonly().nullish(),
    ...exportKeys,
  })
  .describe("E(μ) x' + A(μ) x = B(μ) u, as sums of terms: mass is E, stiffness is A, load is B u.");

const method = methodSchema.optional();
const frequency = frequencySchema;

/** The ways to state a model. */
export const forms = {
  system: z.strictObject({ ...head, ...timing, frequency, system, outputs: outputs(vector), method }),
  "state-space": z.strictObject({
    ...head,
    ...timing,
    frequency,
    "state-space": stateSpaceSchema,
    outputs: outputs({ ...vector, vector: vector.vector.optional() }),
    method,
  }),
  "second-order": z.strictObject({
    ...head,
    ...timing,
    frequency,
    "second-order": secondOrderSchema,
    outputs: outputs({ ...vector, vector: vector.vector.optional(), of: motionKey }),
    method,
  }),
  network: z.strictObject({
    ...head,
    ...timing,
    frequency,
    network: networkSchema,
    outputs: outputs(networkOutputKeys),
    method,
  }),
  heat: z.strictObject({ ...head, ...timing, frequency, ...heatKeys, outputs: outputs(heatOutputKeys), method }),
  "reaction-diffusion": z.strictObject({
    ...head,
    time: timing.time,
    ...reactionKeys,
    outputs: outputs(reactionOutputKeys),
    method,
  }),
  elasticity: z.strictObject({ ...head, frequency, ...elasticityKeys, outputs: outputs(elasticityOutputKeys), method }),
  acoustics: z.strictObject({ ...head, frequency, ...acousticsKeys, outputs: outputs(heatOutputKeys), method }),
  magnetostatics: z.strictObject({ ...head, ...magnetostaticsKeys, outputs: outputs(magnetostaticsOutputKeys) }),
};

export type Form = keyof typeof forms;

/** What a model file says, as a value. See docs/model-file.md. */
export type ModelDefinition = z.input<(typeof forms)[Form]>;

/** A definition of the right shape, with its defaults filled in. */
export type CheckedForm<F extends Form = Form> = z.output<(typeof forms)[F]>;
export type CheckedDefinition = CheckedForm<"system">;

type JsonSchema = z.core.JSONSchema.BaseSchema;

export function formJsonSchema(form: Form): JsonSchema {
  const { $schema, ...schema } = z.toJSONSchema(forms[form], {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
    override: ({ jsonSchema }) => {
      delete jsonSchema.readOnly;
    },
  });
  return schema;
}

/** The JSON Schema of the model file, for editors. */
export function modelJsonSchema(): JsonSchema {
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "Romlet model file",
    anyOf: (Object.keys(forms) as Form[]).map(formJsonSchema),
  };
}
