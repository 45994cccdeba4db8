import type { ModelFile } from "../../runtime/file.js";
import { type Block, forEachInstruction, type Program, type Region, wordBytes } from "../../runtime/program.js";
import { banner } from "./header.js";
import { kernelSource } from "./kernel-source.js";
import type { CNames } from "./names.js";
import { StatementWriter } from "./statements.js";
import { indent } from "./syntax.js";

/** The regions that are the caller's arrays, with their declarations. */
const callerArrays = { inputs: "const real *inputs", values: "real *values", bounds: "real *bounds" } as const;

type CallerArray = keyof typeof callerArrays;

/** For each routine, the caller's arrays that it or its callees use. */
function routineParameters(program: Program): CallerArray[][] {
  const parameters: CallerArray[][] = [];
  for (const routine of program.routines) {
    const used = new Set<Region>();
    forEachInstruction(routine, ({ op, sizes, operands }) => {
      for (const region of op === "call" ? parameters[sizes[0]] : operands.map((span) => span.region)) used.add(region);
    });
    parameters.push((Object.keys(callerArrays) as CallerArray[]).filter((array) => used.has(array)));
  }
  return parameters;
}

function procedures(program: Program): { writer: StatementWriter; definitions: string[] } {
  const parameters = routineParameters(program);
  const writer = new StatementWriter(program, (k) => `routine_${k}(${["self", ...parameters[k]].join(", ")})`);
  const define = (name: string, arrays: readonly CallerArray[], block: Block): string => {
    const declarations = ["instance *self", ...arrays.map((array) => callerArrays[array])];
    const maybeUnused = ["self", ...arrays].map((parameter) => `(void)${parameter};`).join(" ");
    return [
      `KERNEL void ${name}(${declarations.join(", ")}) {`,
      ...indent([maybeUnused, ...writer.block(block)]),
      "}",
    ].join("\n");
  };
  const definitions = [
    ...program.routines.map((routine, k) => define(`routine_${k}`, parameters[k], routine)),
    define("start", [], program.reset),
    define("advance", ["inputs", "values", "bounds"], program.step),
    define("resume", [], program.resume),
  ];
  return { writer, definitions };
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
 * One file, in which only the five entry points have linkage. No other name in it may end as a model's names do, in
 * _state, _real, _reset, _step, _errors, _save or _restore.
 */
export function sourceText(file: ModelFile, names: CNames): string {
  const { writer, definitions } = procedures(file.program);
  return [
    `${banner(file.metadata)}\n#include "${names.file}.h"`,
    `#define REAL_BITS ${8 * wordBytes[file.program.precision]}`,
    kernelSource([...writer.kernelFiles, "saved-bytes.h"]).trimEnd(),
    `typedef ${names.prefix}_state instance;`,
    writer.constants.declaration,
    ...writer.loops.values(),
    ...definitions,
    entryPoints(file, names),
  ].join("\n\n");
}
