import { expect } from "vitest";
import { float32 } from "../../compiler/program/precision.js";
import { type BoardInfo, connect } from "../../firmware-host/protocol/board.js";
import { encodeFrame, FrameParser, largestPayload } from "../../firmware-host/protocol/frames.js";
import {
  decodeInfo,
  decodeResult,
  encodeReadings,
  encodeWords,
  fromBoard,
  pageBytes,
  requests,
  verdicts,
} from "../../firmware-host/protocol/messages.js";
import { encodeUpload } from "../../firmware-host/protocol/upload.js";
import { checksumOf } from "../../runtime/bytes.js";
import { randomProgram } from "../../test/program/random-program.js";
import { damageImage, dice } from "../c-runtime/damage.js";
import { fileOf } from "../sample-models.js";
import { testWith } from "../with-tools.js";
import { counterModel } from "./checks.js";
import { type Event, SimulatedBoard, slotBytes } from "./simulated-board.js";

const test = testWith("host");
const [oldest, old, fresh] = [100, 200, 300].map((start) => counterModel(float32, start));

const request = (type: number, payload: Uint8Array = new Uint8Array(), tag = 0) =>
  encodeFrame({ type, verdict: 0, tag, payload });
const stepRequest = (number: number) =>
  request(requests.step, encodeWords([number], encodeReadings([1, 1], "float32")));
const framesOf = (bytes: Uint8Array) => new FrameParser().push(bytes);

/** Which of the counters answered, and at which step. */
const countOf = (output: Uint8Array, info: BoardInfo) => decodeResult(framesOf(output)[0].payload, info)?.values[0];

function uploadRequests(upload: Uint8Array): Uint8Array {
  const identity = encodeWords([upload.length, checksumOf(upload)]);
  const pages = Array.from({ length: Math.ceil(upload.length / pageBytes) }, (_, k) =>
    request(requests.write, encodeWords([k * pageBytes], upload.subarray(k * pageBytes, (k + 1) * pageBytes))),
  );
  return Buffer.concat([request(requests.begin, identity), ...pages, request(requests.commit, identity)]);
}

/** A board that has been sent these models, and all that the host would send it for the next. */
async function boardWith(...models: Uint8Array[]) {
  const link = new SimulatedBoard();
  const board = await connect(link);
  for (const model of models) await board.deploy(model);
  link.play([["keep"]]);
  link.written.length = 0;
  await board.deploy(fresh);
  const upload = Buffer.concat(link.written);
  link.play([["recall"], ["boot"]]);
  return { link, upload, info: board.info };
}

test("an upload cut at any byte leaves the old model running, and the next upload succeeds", async () => {
  const { link, upload, info } = await boardWith(oldest, old);
  // The last byte is a delimiter, which any later frame would supply.
  for (let cut = 0; cut < upload.length - 1; cut++) {
    const [, , , , running, , restarted, , replaced] = link.play([
      ["recall"],
      ["boot"],
      stepRequest(1),
      Buffer.concat([upload.subarray(0, cut), Uint8Array.of(0xc0)]),
      stepRequest(2),
      cut % 2 === 0 ? ["boot"] : request(requests.reset),
      stepRequest(1),
      upload,
      stepRequest(1),
    ]);
    expect([running, restarted, replaced].map((output) => countOf(output, info))).toEqual([202, 201, 301]);
  }
});

for (const [name, models, backwards] of [
  ["the first slot, erased forwards", [oldest, old], 0],
  ["the second slot, erased backwards", [old, oldest, old], 1],
] as const) {
  test(`a power cut at any byte of ${name}, leaves the old model until the new one is sealed`, async () => {
    const { link, upload, info } = await boardWith(...models);
    const pages = Math.ceil(encodeUpload(fresh, {}, info).length / pageBytes);
    const sealStart = Math.ceil(((pages + 1) * pageBytes) / 512) * 512 + pages * pageBytes;
    const trial = (cut: number): Event[] => [
      ["recall"],
      ["eraseBackwards", backwards],
      ["boot"],
      ["cutPowerAfter", cut],
      upload,
      ["boot"],
      stepRequest(1),
      upload,
      ["boot"],
      stepRequest(1),
    ];
    const cuts = Array.from({ length: sealStart + pageBytes + 1 }, (_, cut) => cut);
    const outputs = link.play(cuts.flatMap(trial));
    const survivors = cuts.map((cut) => countOf(outputs[10 * cut + 6], info));
    const change = survivors.indexOf(301);
    // The seal has 20 bytes, of which the last may come out right even when it is torn.
    expect([19, 20]).toContain(change - sealStart);
    expect(survivors).toEqual(cuts.map((cut) => (cut < change ? 201 : 301)));
    expect(cuts.map((cut) => countOf(outputs[10 * cut + 9], info))).toEqual(cuts.map(() => 301));
  });
}

test("flash that no longer takes a write is reported, and the old model keeps its state", async () => {
  const { link } = await boardWith(oldest, old);
  const board = await connect(link);
  await board.step([1, 1]);
  link.play([["wearOut", 1]]);
  await expect(board.deploy(fresh)).rejects.toThrow(/could not write its flash/);
  expect((await board.step([1, 1])).values[0]).toBe(202);
});

test("a slot with a flipped bit is never run", async () => {
  const { link } = await boardWith(oldest, old);
  link.play([["flipBit", slotBytes + pageBytes + 1], ["boot"]]);
  expect((await connect(link)).holds(oldest)).toBe(true);
  link.play([["flipBit", 5], ["boot"]]);
  expect((await connect(link)).info.modelChecksum).toBeUndefined();
});

test("a repeated commit does not reset the model again", async () => {
  const { link, upload, info } = await boardWith(old);
  const commit = encodeFrame(framesOf(upload).at(-1) as never);
  const [, , repeated, second] = link.play([upload, stepRequest(1), commit, stepRequest(2)]);
  expect([decodeInfo(framesOf(repeated)[0].payload)?.steps, countOf(second, info)]).toEqual([1, 302]);
});

test("both frame parsers take the same frames from damaged streams", () => {
  const link = new SimulatedBoard();
  const roll = dice(11);
  const byte = () => [0xc0, 0xdb, 0xdc, 0xdd, roll(256), roll(256)][roll(6)];
  let intact = 0;
  const streams = Array.from({ length: 3000 }, (_, tag) => {
    const length = roll(10) === 0 ? largestPayload - 2 + roll(5) : roll(40);
    const bytes = [...request(roll(10) === 0 ? roll(256) : 8 + roll(100), Uint8Array.from({ length }, byte), tag)];
    const damage = roll(2) * (1 + roll(3));
    for (let k = 0; k < damage; k++)
      bytes.splice(roll(bytes.length), roll(3), ...Array.from({ length: roll(3) }, byte));
    if (damage === 0 && length <= largestPayload) intact++;
    return Uint8Array.from(bytes);
  });
  const sent = framesOf(Buffer.concat(streams));
  const answered = framesOf(Buffer.concat(link.play(streams)));
  expect(sent.length).toBeGreaterThanOrEqual(intact);
  expect(sent.length).toBeLessThan(0.7 * streams.length);
  expect(answered.map(({ type, tag }) => [type - fromBoard, tag])).toEqual(
    sent.filter(({ type }) => type > 0 && type < fromBoard).map(({ type, tag }) => [type, tag]),
  );
});

test("intact frames with wrong contents, and damaged uploads, each get a verdict", async () => {
  const { link, upload, info } = await boardWith(old);
  const roll = dice(12);
  const channels = [{ input: 1, channel: 2, scale: 1, offset: 0 }];
  const original = encodeUpload(fileOf(randomProgram(1, float32, 2)), { channels }, info);
  const word = () => [0, 1, 2, 4, pageBytes, slotBytes - pageBytes, slotBytes, 2 ** 28, -1, roll(2 ** 32)][roll(10)];
  const damagedUpload = (): Uint8Array => {
    const settings = Buffer.from(original.subarray(0, 32));
    if (roll(2) === 0) settings.set(encodeWords([word()]), 4 * roll(8));
    const image = roll(2) === 0 ? damageImage(original.subarray(32), roll) : original.subarray(32);
    return uploadRequests(Buffer.concat([settings, image]).subarray(0, roll(20) === 0 ? 1 + roll(99) : undefined));
  };
  const wrongRequest = (): Uint8Array => {
    const rest = new Uint8Array([0, 0, 0, 1, 8, pageBytes, pageBytes + 1][roll(7)]);
    return request(1 + roll(8), encodeWords(Array.from({ length: roll(3) }, word), rest));
  };
  const events = Array.from({ length: 4000 }, (): Event => {
    const kind = roll(20);
    return kind === 0 ? ["boot"] : kind === 1 ? ["wait", roll(3e6)] : kind < 5 ? damagedUpload() : wrongRequest();
  });
  const replies = framesOf(Buffer.concat(link.play(events))).filter(({ type }) => type !== fromBoard);
  expect(replies).toHaveLength(events.flatMap((event) => (event instanceof Uint8Array ? framesOf(event) : [])).length);
  const seen = new Set(replies.map(({ verdict }) => verdicts[verdict]));
  expect(seen).toEqual(new Set(["done", "malformed", "outOfSequence", "tooLarge", "invalidModel"]));
  expect(countOf(link.play([upload, stepRequest(1)])[1], info)).toBe(301);
});
