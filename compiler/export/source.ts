import type { ModelFile } from "../../runtime/file.js";
import { type Block, forEachInstruction, type Program, type Region, wordBytes } from "../../runtime/program.js";
import { sizedKernelSource } from "./arm/kernels.js";
import { type ConstantTable, constantTable } from "./constant-table.js";
import { banner } from "./header.js";
import { kernelSource } from "./kernel-source.js";
import type { CNames } from "./names.js";
import { hasOperationTable, OperationTable } from "./operation-table.js";
import { type Calls, StatementWriter } from "./statements.js";
import { indent } from "./syntax.js";

/** The regions that are the caller's arrays, with their declarations. */
const callerArrays = { inputs: "const real *inputs", values: "real *values", bounds: "real *bounds" } as const;

type CallerArray = keyof typeof callerArrays;

const allArrays = Object.keys(callerArrays) as CallerArray[];

/** For each routine, the caller's arrays that it or its callees use. */
function routineParameters(program: Program): CallerArray[][] {
  const parameters: CallerArray[][] = [];
  for (const routine of program.routines) {
    const used = new Set<Region>();
    forEachInstruction(routine, ({ op, sizes, operands }) => {
      for (const region of op === "call" ? parameters[sizes[0]] : operands.map((span) => span.region)) used.add(region);
    });
    parameters.push(allArrays.filter((array) => used.has(array)));
  }
  return parameters;
}

/** The functions of a program, after all that they need but the kernels. */
function procedures(program: Program, constants: ConstantTable, table?: OperationTable) {
  const parameters = routineParameters(program);
  const writer = new StatementWriter(program, constants, table);
  const define = (name: string, arrays: readonly CallerArray[], block: Block): string => {
    const declarations = ["instance *self", ...arrays.map((array) => callerArrays[array])];
    const maybeUnused = ["self", ...arrays].map((parameter) => `(void)${parameter};`).join(" ");
    const calls: Calls = {
      routine: (k) => `routine_${k}(${["self", ...parameters[k]].join(", ")})`,
      rows: (address) =>
        `run_rows(self, ${allArrays.map((array) => (arrays.includes(array) ? array : 0)).join(", ")}, ${address})`,
    };
    return [
      `KERNEL void ${name}(${declarations.join(", ")}) {`,
      ...indent([maybeUnused, ...writer.block(block, calls)]),
      "}",
    ].join("\n");
  };
  const functions = [
    ...program.routines.map((routine, k) => define(`routine_${k}`, parameters[k], routine)),
    define("start", [], program.reset),
    define("advance", allArrays, program.step),
    define("resume", [], program.resume),
  ];
  const text = [
    ...(table?.definitions() ?? []),
    ...writer.loops.values(),
    ...sizedKernelSource(writer.sizedKernels),
    ...functions,
  ].join("\n\n");
  return { text, kernelFiles: writer.kernelFiles };
}

/** They are not inlined, because link-time optimisation would then apply the caller's floating-point options. */
function entryPoints({ program: { lengths }, checksum }: ModelFile, { prefix, macro }: CNames): string {
  const model = `0x${(checksum >>> 0).toString(16).toUpperCase()}ul`;
  return `/* An instance that has met unsound arithmetic has lost its history. Any other phase is one that was never reset. */
#define RUNNING 0x524F4D4Cul
#define UNSOUND 0x554E534Eul

KERNEL void begin(instance *self) {
  self->phase = arithmetic_is_sound() ? RUNNING : UNSOUND;
  self->status = 0;
  fill(self->errors, NOT_A_NUMBER, ${macro}_OUTPUTS);
}

OUTLINED void ${prefix}_reset(${prefix}_state *self) {
  begin(self);
  start(self);
}

INLINE void prepare(instance *self) {
  if (self->phase != RUNNING && self->phase != UNSOUND) ${prefix}_reset(self);
}

OUTLINED int ${prefix}_step(${prefix}_state *self, const real *inputs, real *values, real *bounds) {
  prepare(self);
  if (self->phase == RUNNING) begin(self);
  fill(values, NOT_A_NUMBER, ${macro}_OUTPUTS);
  fill(bounds, INFINITE, ${macro}_OUTPUTS);
  if (self->phase == UNSOUND) return ${macro}_STATUS_FAILED;
  advance(self, inputs, values, bounds);
  return self->status;
}

OUTLINED const real *${prefix}_errors(${prefix}_state *self) {
  prepare(self);
  return self->errors;
}

OUTLINED void ${prefix}_save(${prefix}_state *self, unsigned char *saved) {
  prepare(self);
  write_saved(saved, self->phase == RUNNING ? ${model} : ~${model}, self->lasting, ${lengths.state});
}

OUTLINED int ${prefix}_skip(${prefix}_state *self, real elapsed) {
  prepare(self);
  if (!(elapsed >= 0) || self->phase != RUNNING) return ${macro}_STATUS_FAILED;
  begin(self);
  self->scratch[0] = elapsed;
  resume(self);
  return 0;
}

OUTLINED int ${prefix}_restore(${prefix}_state *self, const unsigned char *saved, real elapsed) {
  if (!(elapsed >= 0) || !read_saved(saved, ${model}, self->lasting, ${lengths.state})) return ${macro}_STATUS_FAILED;
  begin(self);
  self->scratch[0] = elapsed;
  resume(self);
  return 0;
}
`;
}

/**
 * One file, in which only the six entry points have linkage. No other name in it may end as a model's names do, in
 * _state, _real, _reset, _step, _errors, _skip, _save or _restore.
 */
export function sourceText(file: ModelFile, names: CNames): string {
  const { program } = file;
  const constants = constantTable(program, hasOperationTable(program));
  const { text, kernelFiles } = procedures(program, constants);
  const compact = hasOperationTable(program) && procedures(program, constants, new OperationTable(constants)).text;
  return [
    `${banner(file.metadata)}\n#include "${names.file}.h"`,
    `#define REAL_BITS ${8 * wordBytes[program.precision]}`,
    kernelSource([...kernelFiles, "saved-bytes.h", "pico-arithmetic.h"]).trimEnd(),
    `typedef ${names.prefix}_state instance;`,
    constants.declaration,
    compact
      ? `#ifndef __AVR__\n\n${text}\n\n#else\n/* The same, in a fraction of the flash. */\n\n${compact}\n\n#endif`
      : text,
    entryPoints(file, names),
  ].join("\n\n");
}
