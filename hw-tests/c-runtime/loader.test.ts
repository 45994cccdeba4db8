import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { packagedSources } from "../../compiler/export/packaged.js";
import { encodeImage, packFile } from "../../compiler/program/encode.js";
import { float32, float64, type Precision } from "../../compiler/program/precision.js";
import { encodeWords } from "../../firmware-host/protocol/messages.js";
import { decodeImage } from "../../runtime/image.js";
import { load, ModelFileError } from "../../runtime/index.js";
import { opcodes } from "../../runtime/instructions.js";
import {
  type Block,
  entryNames,
  forEachInstruction,
  type Instruction,
  limits,
  type Program,
  proceduresOf,
} from "../../runtime/program.js";
import { operationsOf, worstCase } from "../../runtime/work.js";
import { metadataFor, randomProgram } from "../../test/program/random-program.js";
import { sanitizers } from "../harness.js";
import { lagProgram } from "../sample-models.js";
import { runTool } from "../tools.js";
import { testWith } from "../with-tools.js";
import { buildFolder } from "./builds.js";
import { damageImage, dice } from "./damage.js";

const hostTest = testWith("host");
const rounds = Number(process.env.ROMLET_FUZZ ?? 6000);

interface Judgement {
  readonly accepted: boolean;
  readonly results?: number[];
}

const isQuick = (program: Program): boolean =>
  Object.values(program.lengths).every((length) => length < 2000) &&
  entryNames.every((entry) => worstCase(program, entry, operationsOf) < 1e5);

/** Does what judge.c does. */
function judgeInTypeScript(image: Uint8Array, precision: Precision): Judgement {
  let program: Program;
  try {
    program = decodeImage(image).program;
  } catch (error) {
    if (error instanceof ModelFileError) return { accepted: false };
    throw error;
  }
  if (program.precision !== precision.name) return { accepted: false };
  if (!isQuick(program)) return { accepted: true };
  const model = load(packFile(metadataFor(program), image));
  model.inputs.set(model.inputs.map((_, k) => k - 1.5));
  model.step();
  model.restore(model.save(), 2);
  return { accepted: true, results: [model.step(), ...model.values, ...model.bounds] };
}

const judges = new Map<Precision, string>();

function judgeFolder(precision: Precision): string {
  const built = judges.get(precision);
  if (built !== undefined) return built;
  const judge = readFileSync(new URL("judge.c", import.meta.url));
  const folder = buildFolder({ ...packagedSources("runtime/c"), "judge.c": judge });
  const sources = ["judge.c", "loader.c", "interpreter.c"];
  runTool(
    "gcc",
    [...sanitizers, `-DROMLET_REAL_BITS=${8 * precision.bytes}`, ...sources, "-lm", "-o", "judge"],
    folder,
  );
  judges.set(precision, folder);
  return folder;
}

/** Returns which images are accepted, after making sure that C and TypeScript agree on that and on their results. */
function judge(images: readonly Uint8Array[], precision: Precision): boolean[] {
  const expected = images.map((image) => judgeInTypeScript(image, precision));
  const input = Buffer.concat(
    images.map((image, k) => encodeWords([image.length, expected[k].results ? 1 : 0], image)),
  );
  const output = execFileSync("./judge", { cwd: judgeFolder(precision), input, maxBuffer: Infinity });
  let end = 0;
  const take = (bytes: number): number => {
    end += bytes;
    return end - bytes;
  };
  const word = (): number => output.readUInt32LE(take(4));
  const real = (): number => (precision.bytes === 4 ? output.readFloatLE(take(4)) : output.readDoubleLE(take(8)));
  for (const [k, { accepted, results }] of expected.entries()) {
    expect(word() === 0, `image ${k}`).toBe(accepted);
    if (results) expect([word(), ...results.slice(1).map(real)], `image ${k}`).toEqual(results);
  }
  expect(end).toBe(output.length);
  return expected.map(({ accepted }) => accepted);
}

for (const precision of [float32, float64]) {
  hostTest(`C and TypeScript agree on damaged ${precision.name} images, and on what those compute`, () => {
    const roll = dice(precision.bytes);
    const originals = Array.from({ length: 20 }, (_, seed) =>
      encodeImage(randomProgram(seed, precision, seed < 10 ? undefined : 4)),
    );
    let accepted = 0;
    for (let done = 0; done < rounds; done += 2000) {
      const images = Array.from({ length: 2000 }, (_, k) => damageImage(originals[k % originals.length], roll));
      accepted += judge(images, precision).filter(Boolean).length;
    }
    expect(accepted / rounds).toBeGreaterThan(0.1);
    expect(accepted / rounds).toBeLessThan(0.7);
  });
}

const scratch = { region: "scratch", offset: 0, length: 1 } as const;
const repeat = (limit: number, body: Block = []): Instruction => ({
  op: "repeat",
  sizes: [limit],
  operands: [scratch],
  blocks: [body],
});
const call = (routine: number): Instruction => ({ op: "call", sizes: [routine], operands: [], blocks: [] });

hostTest("both count every instruction's work alike, to the last operation", () => {
  const images: Uint8Array[] = [];
  const covered = new Set<string>();
  for (let seed = 0; seed < 10; seed++) {
    const program = randomProgram(seed, float32);
    const seen = new Set<string>();
    const addPair = (instruction: Instruction): void => {
      const key = `${instruction.op} ${instruction.sizes}`;
      const pass = 1 + worstCase({ ...program, step: [repeat(300, [instruction])] }, "step", operationsOf);
      if (seen.has(key) || 2 * pass >= limits.size) return;
      seen.add(key);
      covered.add(instruction.op);
      const passes = Math.floor(limits.operations / pass) - 1;
      for (const excess of [0, 1]) {
        const step = [repeat(passes, [repeat(300, [instruction])]), repeat(limits.operations - passes * pass + excess)];
        images.push(encodeImage({ ...program, step }));
      }
    };
    for (const block of proceduresOf(program)) forEachInstruction(block, addPair);
  }
  expect(covered).toEqual(new Set(opcodes));
  expect(judge(images, float32)).toEqual(images.map((_, k) => k % 2 === 0));
});

hostTest("nesting, recursion and work that would overflow a counter are refused", () => {
  const base = lagProgram();
  const nested = (depth: number, limit = 1): Block => (depth === 1 ? [] : [repeat(limit, nested(depth - 1, limit))]);
  const chain = (length: number, calls = 1): Partial<Program> => ({
    routines: Array.from({ length }, (_, k) => (k === 0 ? [] : Array(calls).fill(call(k - 1)))),
    step: [call(length - 1)],
  });
  const cases: [Partial<Program>, boolean][] = [
    [{ step: nested(32) }, true],
    [{ step: nested(33) }, false],
    [{ step: nested(500) }, false],
    [chain(31), true],
    [chain(32), false],
    [chain(31, 2), true],
    [chain(31, 3), false],
    [{ routines: [[call(0)]] }, false],
    [{ step: nested(5, 2 ** 16) }, false],
    [{ step: nested(32, limits.size) }, false],
    [{ routines: [nested(32, limits.size)] }, true],
    [{ routines: [base.step], reset: [call(0)] }, false],
    [{ lengths: { ...base.lengths, state: 2 ** 32 - 1, cache: 4 } }, false],
  ];
  const images = cases.map(([changes]) => encodeImage({ ...base, ...changes }));
  expect(judge(images, float32)).toEqual(cases.map(([, accepted]) => accepted));
  expect(judge([encodeImage(base), new Uint8Array()], float64)).toEqual([false, false]);
});
