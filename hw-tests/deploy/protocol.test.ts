import { afterEach, beforeEach, expect, vi } from "vitest";
import { Builder } from "../../compiler/program/builder.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { type BoardResult, connect } from "../../firmware-host/protocol/board.js";
import { encodeFrame, FrameParser } from "../../firmware-host/protocol/frames.js";
import { Status } from "../../runtime/index.js";
import { randomProgram, randomRows } from "../../test/program/random-program.js";
import { dice } from "../c-runtime/damage.js";
import { fileOf, fullSizeProgram, literalsProgram } from "../sample-models.js";
import { testWith } from "../with-tools.js";
import { counterModel, expectSameBits } from "./checks.js";
import { SimulatedBoard } from "./simulated-board.js";

const test = testWith("host");
const nothing = (): Uint8Array => new Uint8Array();
const noise = (count: number, roll = dice(1)): Uint8Array => Uint8Array.from({ length: count }, () => roll(256));
const channels = [
  { input: 0, channel: 1, scale: 2, offset: -1 },
  { input: 1, channel: 3, scale: 1, offset: 0 },
];

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Lets virtual time pass until the promise settles. */
async function settled<T>(promise: Promise<T>): Promise<T> {
  let isDone = false;
  const finish = (): void => {
    isDone = true;
  };
  promise.then(finish, finish);
  while (!isDone) await vi.advanceTimersByTimeAsync(10);
  return promise;
}

async function streaming(bytes = counterModel(), options = { channels }) {
  const link = new SimulatedBoard();
  const board = await connect(link, { timeout: 1000 });
  const results: BoardResult[] = [];
  const onLost = vi.fn();
  link.happen(["setAdc", (1 << 16) | 1365], ["setAdc", (3 << 16) | 2730]);
  await board.deploy(bytes, options);
  await board.stream((result) => results.push(result), onLost);
  return { link, board, results, onLost };
}

for (const precision of [float32, float64]) {
  test(`a line that loses and garbles a third of all frames changes no bit (${precision.name})`, async () => {
    const link = new SimulatedBoard(8 * precision.bytes);
    const roll = dice(5);
    link.toBoard = link.toHost = (bytes) => {
      const fate = roll(9);
      if (fate === 0) return nothing();
      if (fate === 1) return bytes.subarray(0, roll(bytes.length));
      if (fate === 2) return Uint8Array.from(bytes).with(roll(bytes.length), roll(256));
      return fate === 3 ? Buffer.concat([noise(20, roll), bytes, bytes]) : bytes;
    };
    const program = randomProgram(2, precision, 25);
    const rows = randomRows(2, program, 60);
    const board = await settled(connect(link));
    await settled(board.deploy(fileOf(program)));
    const results = await settled(Promise.all(rows.map((row) => board.step(row))));
    expect(results.map(({ inputs }) => inputs)).toEqual(rows);
    expectSameBits(fileOf(program), results);
  });
}

test("a step whose replies are lost is taken once, and a new connection goes on from it", async () => {
  const link = new SimulatedBoard();
  const board = await connect(link);
  await board.deploy(counterModel());
  let losses = 3;
  link.written.length = 0;
  link.toHost = (bytes) => (losses-- > 0 ? nothing() : bytes);
  expect((await settled(board.step([5, 0]))).values).toEqual([1, 5]);
  expect(link.written).toHaveLength(4);
  await board.close();
  expect((await (await connect(link)).step([1e300, 0])).values).toEqual([2, 2 ** 128 - 2 ** 104]);
});

test("a board that resets on open ignores input for 2 s, and then sends noise", async () => {
  const link = new SimulatedBoard();
  link.toBoard = nothing;
  setTimeout(() => {
    link.emit(noise(3000));
    link.play([noise(777)]);
    link.toBoard = (bytes) => bytes;
  }, 2000);
  expect((await settled(connect(link))).info).toMatchObject({ protocolVersion: 1, capacity: 7936, arena: 4096 });
});

test("no firmware and a wrong baud rate get one message, and the link is closed", async () => {
  const link = new SimulatedBoard();
  for (const toHost of [nothing, () => noise(30)]) {
    link.toHost = toHost;
    await expect(settled(connect(link, { baudRate: 9600 }))).rejects.toThrow(
      /^no Romlet firmware answers on this link at 9600 baud.* "romlet export --to arduino"\.$/,
    );
    expect([link.isOpen, vi.getTimerCount()]).toEqual([false, 0]);
  }
});

test("firmware of another version is named as such", async () => {
  const link = new SimulatedBoard();
  link.toHost = (bytes) => {
    const [frame] = new FrameParser().push(bytes);
    return encodeFrame({ ...frame, payload: frame.payload.with(0, 7) });
  };
  await expect(connect(link)).rejects.toThrow(/protocol version 7, and this Romlet speaks version 1/);
});

test("a board that goes silent fails the step within the timeout, and all later ones", async () => {
  const link = new SimulatedBoard();
  const board = await connect(link, { timeout: 1000 });
  await board.deploy(counterModel());
  link.toHost = nothing;
  const start = Date.now();
  await expect(settled(board.step([1, 1]))).rejects.toThrow(/stopped answering/);
  expect(Date.now() - start).toBeLessThanOrEqual(1020);
  link.toHost = (bytes) => bytes;
  await expect(board.step([2, 2])).rejects.toThrow(/stopped answering/);
  expect([link.isOpen, vi.getTimerCount()]).toEqual([false, 0]);
});

test("a board that restarts between rows gives no result from its fresh state", async () => {
  const link = new SimulatedBoard();
  const board = await connect(link);
  await board.deploy(counterModel());
  await board.step([1, 1]);
  link.happen(["boot"]);
  await expect(board.step([1, 1])).rejects.toThrow(/has restarted/);
});

test("what the board could not run is refused before anything is sent", async () => {
  const link = new SimulatedBoard();
  const board = await connect(link);
  const p = new Builder(float32, { inputs: 1, outputs: 1 });
  const wide = p.state("wide", 1100);
  const hungry = p.build({ step: () => p.values.set(wide.sum()) });
  const q = new Builder(float32, { inputs: 1, outputs: 90 });
  const talkative = q.build({ step: () => q.values.set(q.inputs) });
  const [wire] = channels;
  link.written.length = 0;
  for (const [bytes, options, message] of [
    [fileOf(fullSizeProgram()), {}, /needs \d+ bytes of storage, and the board has 7936/],
    [fileOf(hungry), {}, /needs 44\d\d bytes of RAM, and the board has 4096/],
    [fileOf(talkative), {}, /needs 1092 bytes for a result/],
    [fileOf(literalsProgram(float64)), {}, /in float64, and the board in float32.*--target cortex-m4f/],
    [counterModel().subarray(1), {}, /damaged/],
    [counterModel(), { channels: [{ ...wire, channel: 4 }] }, /no analog channel 4 for "u0". Choose 0 to 3/],
    [counterModel(), { channels: [{ ...wire, input: 2 }] }, /no reading number 2/],
    [counterModel(), { channels: [{ ...wire, scale: 1e39 }] }, /finite in float32/],
    [counterModel(), { channels: [wire, wire] }, /wired twice/],
    [counterModel(float32, 0, 1e-6), { channels }, /cannot step every 0.000001 s/],
  ] as const) {
    await expect(board.deploy(bytes, options)).rejects.toThrow(message);
  }
  await expect(board.step([1, 1])).rejects.toThrow(/holds no model/);
  expect(link.written).toEqual([]);
});

test("the timer steps from the ADC, and a reading on a rail is a gap", async () => {
  const { link, results } = await streaming();
  link.happen(["wait", 19_999]);
  expect(results).toEqual([]);
  link.happen(["wait", 1]);
  for (const count of [0, 1, 4094, 4095]) link.happen(["setAdc", (1 << 16) | count], ["wait", 20_000]);
  expect(results[0].inputs).toEqual([expect.closeTo(2 * 1.1 - 1, 5), expect.closeTo(2.2, 5)]);
  expect(results.map(({ status }) => status)).toEqual([Status.ok, Status.gap, Status.ok, Status.ok, Status.gap]);
  expectSameBits(counterModel(), results);
});

test("an unwired input is a gap", async () => {
  const { link, results } = await streaming(counterModel(), { channels: channels.slice(0, 1) });
  link.happen(["wait", 20_000]);
  expect(results).toMatchObject([{ inputs: [expect.closeTo(1.2, 5), NaN], status: Status.gap }]);
});

test("missed ticks are stepped as gaps, and the next is on time", async () => {
  const { link, results } = await streaming();
  link.happen(["wait", 70_000], ["wait", 9999], ["wait", 1]);
  expect(results.map(({ inputs }) => inputs.filter(Number.isNaN).length)).toEqual([2, 2, 0, 0]);
  expectSameBits(counterModel(), results);
});

test("a step of 1/3 s does not drift, nor mind that the clock wraps", async () => {
  const { link, results } = await streaming(counterModel(float32, 0, 1 / 3));
  link.happen(...Array(100).fill(["wait", 10_000_000]));
  expect(results).toHaveLength(3000);
  link.happen(["wait", 333_000]);
  expect(results).toHaveLength(3000);
});

test("a slow line holds up no step, and then gets the latest result", async () => {
  const { link, results } = await streaming();
  link.happen(["limitLine", 3], ...Array(5).fill(["wait", 20_000]));
  link.happen(...Array(200).fill(["limitLine", 1]));
  expect(results.map(({ step, values, status }) => [step, values[0], status])).toEqual([
    [1, 1, Status.ok],
    [5, 5, Status.ok],
  ]);
});

test("a wired board steps with no host after a start, until it is reset to take rows", async () => {
  const { link, board, results, onLost } = await streaming();
  await board.close();
  expect(link.play([["wait", 20_000], ["boot"], ["wait", 20_000], ["wait", 20_000]]).join("")).toBe("");
  const again = await connect(link);
  await again.stream((result) => results.push(result));
  link.happen(["wait", 20_000]);
  await expect(again.step([1, 1])).rejects.toThrow(/own timer/);
  await again.reset();
  link.happen(["wait", 100_000]);
  expect(results.map(({ step }) => step)).toEqual([3]);
  expect((await again.step([7, 7])).values).toEqual([1, 7]);
  expect([onLost.mock.calls, vi.getTimerCount()]).toEqual([[], 0]);
});

for (const [fate, message, befall] of [
  ["goes silent", /stopped answering/, (link: SimulatedBoard) => Object.assign(link, { toHost: nothing })],
  ["restarts", /has restarted/, (link: SimulatedBoard) => link.happen(["boot"])],
  ["is unplugged", /disconnected/, (link: SimulatedBoard) => link.close()],
] as const) {
  test(`a stream learns in time that the board ${fate}, however slow its model`, async () => {
    const { link, onLost } = await streaming(counterModel(float32, 0, 60));
    await vi.advanceTimersByTimeAsync(10_000);
    expect(onLost).not.toHaveBeenCalled();
    befall(link);
    await vi.advanceTimersByTimeAsync(1501);
    expect(onLost.mock.calls).toEqual([[expect.objectContaining({ message: expect.stringMatching(message) })]]);
    expect([link.isOpen, vi.getTimerCount()]).toEqual([false, 0]);
  });
}
