import { type Block, entryNames, type Instruction, type Program, type Span } from "../program.js";
import { entrywise, formulas, fuses, reduction, type Scope, tableAccess } from "./arrays.js";
import { Cells } from "./cells.js";
import { doWhile, type Expression, type Statement, select, when } from "./code.js";
import { Kernels } from "./kernels.js";
import { type Layout, matrixKey, productOf } from "./layout.js";
import { type Call, ModuleWriter } from "./module.js";
import { i32 } from "./operations.js";
import { packedProduct, productInPlace } from "./products.js";
import type { Reals } from "./reals.js";
import { factorGeneral, factorSymmetric, solveGeneral, solveSymmetric } from "./solvers.js";

/** An engine's time to optimise a function grows faster than its length, so longer blocks are split. */
const longestFunction = 200;

function lengthOf(block: Block): number {
  return block.reduce((sum, { blocks }) => blocks.reduce((total, inner) => total + lengthOf(inner), sum + 1), 0);
}

/** Consecutive pieces that are short enough for one function, or have only one instruction. */
function piecesOf(block: Block): Block[] {
  const pieces: Instruction[][] = [];
  let room = 0;
  for (const instruction of block) {
    const length = lengthOf([instruction]);
    if (length > room) {
      pieces.push([]);
      room = longestFunction;
    }
    pieces[pieces.length - 1].push(instruction);
    room -= length;
  }
  return pieces;
}

class Translator {
  readonly writer = new ModuleWriter();
  readonly routines: Call<["i32"], "nothing">[] = [];
  readonly #kernels: Kernels;
  readonly #layout: Layout;

  constructor(r: Reals, layout: Layout) {
    this.#kernels = new Kernels(r, this.writer);
    this.#layout = layout;
  }

  /** A function that takes the address of the model's memory. */
  procedure(block: Block): Call<["i32"], "nothing"> {
    const { r } = this.#kernels;
    const indexOf = ({ region, offset }: Span): number => this.#layout.starts[region] + offset;
    return this.writer.define({ parameters: ["i32"] }, (declare, base) =>
      this.#block({ r, declare, base, cells: new Cells(r, declare, base), indexOf }, block),
    );
  }

  #block(scope: Scope, block: Block): Statement {
    if (block.length > 1 && lengthOf(block) > longestFunction) {
      return piecesOf(block).map((piece) => this.procedure(piece)(scope.base));
    }
    const runs: Instruction[][] = [];
    for (const instruction of block) {
      const run = runs.at(-1);
      if (run && fuses(run, instruction)) run.push(instruction);
      else runs.push([instruction]);
    }
    return runs.map((run) => (run[0].op in formulas ? entrywise(scope, run) : this.#instruction(scope, run[0])));
  }

  /** A block that other paths may enter or leave. */
  #branch(scope: Scope, block: Block): Statement {
    scope.cells.forget();
    const code = this.#block(scope, block);
    scope.cells.forget();
    return code;
  }

  #instruction(scope: Scope, instruction: Instruction): Statement {
    const { r, declare, base, cells, indexOf } = scope;
    const { op, sizes, operands, blocks } = instruction;
    const holds = (span: Span): Expression<"i32"> => r.firstHolds(cells.read(indexOf(span)));
    switch (op) {
      case "sum":
      case "largest":
      case "dot":
        return reduction(scope, instruction);
      case "lookUp":
      case "store":
        return tableAccess(scope, instruction);
      case "raise": {
        const [before, status] = [i32.load(base), i32.const(sizes[0])];
        return when(holds(operands[0]), i32.store(base, select(i32.ltU(before, status), status, before)));
      }
      case "when":
        return when(holds(operands[0]), this.#branch(scope, blocks[0]), this.#branch(scope, blocks[1]));
      case "repeat":
      case "repeatUntil": {
        const k = declare("i32");
        const body = [r.put(base, indexOf(operands[0]), r.fromWhole(k)), this.#branch(scope, blocks[0])];
        const more = i32.ltU(k, i32.const(sizes[0]));
        const again = op === "repeat" ? more : i32.and(more, i32.eqz(holds(operands[1])));
        return [k.set(i32.const(0)), doWhile([body, k.set(i32.add(k, i32.const(1)))], again)];
      }
      case "call":
        cells.forget();
        return this.routines[sizes[0]](base);
      default:
        cells.forget();
        return this.#kernel(scope, instruction);
    }
  }

  #kernel({ r, base, indexOf }: Scope, instruction: Instruction): Statement {
    const { op, sizes, operands } = instruction;
    const kernels = this.#kernels;
    const pointers = operands.map((span) => r.offset(base, indexOf(span)));
    const [y, a, x] = pointers;
    if (op === "factorSymmetric") return factorSymmetric(kernels, sizes[0], y, r.offset(base, this.#layout.workspace));
    if (op === "solveSymmetric") return solveSymmetric(kernels, sizes[0], pointers);
    if (op === "factorGeneral") return factorGeneral(kernels, sizes[0], pointers);
    if (op === "solveGeneral") return solveGeneral(kernels, sizes[0], pointers);
    const product = productOf(instruction);
    if (product === undefined) throw new Error(`There is no WebAssembly for ${op}.`);
    const packed = this.#layout.packed.get(matrixKey(product, instruction));
    return packed
      ? packedProduct(kernels, product, y, r.offset(base, packed.start), x)
      : productInPlace(kernels, product, y, a, x);
  }
}

/**
 * A module that exports each entry of a valid program. An entry takes the address of the model's memory and returns the
 * status. The code depends on the program's shapes, and not on its constants.
 */
export function translate(r: Reals, program: Program, layout: Layout): Uint8Array<ArrayBuffer> {
  const translator = new Translator(r, layout);
  for (const routine of program.routines) translator.routines.push(translator.procedure(routine));
  for (const entry of entryNames) {
    const run = translator.procedure(program[entry]);
    translator.writer.define({ parameters: ["i32"], result: "i32", exportAs: entry }, (_, base) => [
      i32.store(base, i32.const(0)),
      run(base),
      i32.load(base),
    ]);
  }
  return translator.writer.encode();
}
