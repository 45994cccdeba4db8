import { EventEmitter, once } from "node:events";
import { InputError } from "../../compiler/input-error.js";
import { importOptional } from "../../compiler/optional-package.js";
import { every } from "../live/clock.js";
import type { BoardSettings } from "../live/wiring.js";
import type { Link } from "../serial.js";
import { type BoardIo, importJohnnyFive, type JohnnyFiveBoard } from "./johnny-five.js";
import { type Session, type SourceContext, unlessStopped } from "./source.js";

type Firmata = BoardIo & EventEmitter & { readonly isReady: boolean; readonly reportVersionTimeoutId: NodeJS.Timeout };
type FirmataPackage = { readonly Firmata: new (transport: EventEmitter) => Firmata };

const round = 500;
const mostQuietRounds = 10;
const queries = { version: [0xf9], firmware: [0xf0, 0x79, 0xf7], pins: [0xf0, 0x6b, 0xf7], analog: [0xf0, 0x69, 0xf7] };

function transportOver(link: Link): EventEmitter {
  const write = (bytes: Uint8Array, written?: () => void): void => {
    link.write(bytes);
    written?.();
  };
  return Object.assign(new EventEmitter(), { write });
}

/** Opens a port, and gives a johnny-five board once Firmata has answered on it. */
export async function openFirmata(
  { port = "", baud, timeout, place }: BoardSettings,
  { clock, signal, openPort }: SourceContext,
): Promise<Session & { readonly board: JohnnyFiveBoard }> {
  const five = await importJohnnyFive();
  const { Firmata } = await importOptional<FirmataPackage>("firmata-io", "a board in the wiring");
  const link = await openPort(port, baud);
  const transport = transportOver(link);
  const io = new Firmata(transport);
  // Firmata asks only once, and a board that the opening has just reset does not listen. We ask instead.
  clearTimeout(io.reportVersionTimeoutId);

  let lose = (_reason: string): void => {};
  const lost = new Promise<string>((resolve) => {
    lose = resolve;
  });
  let [rounds, quietRounds, hasName] = [0, 0, false];
  link.onClose(() => lose("the port closed"));
  link.onData((bytes) => {
    quietRounds = 0;
    try {
      transport.emit("data", bytes);
    } catch {
      // Firmata's parser throws on some noise, and would again on each later byte.
      Object.assign(io, { buffer: [] });
      if (io.isReady) lose("it sent something that is not Firmata");
    }
  });
  io.on("queryfirmware", () => {
    hasName = true;
    // The firmware says its name unasked when it starts, and has then forgotten how its pins were set.
    if (io.isReady) lose("it has restarted");
  });
  const ask = (...bytes: number[]): void => link.write(Uint8Array.from(bytes));
  const stopAsking = every(clock, round, () => {
    quietRounds++;
    if (io.isReady) {
      if (quietRounds > mostQuietRounds) lose(`it has not answered for ${(mostQuietRounds * round) / 1000} s`);
      else if (quietRounds > 1) ask(...queries.version);
    } else if (++rounds * round >= 1000 * timeout) lose(`no answer came in ${timeout} s`);
    else if (!hasName) ask(...queries.version, ...queries.firmware);
    else if (rounds % 4 === 0) ask(...(io.pins.length === 0 ? queries.pins : queries.analog));
  });
  const close = (): Promise<void> => {
    stopAsking();
    transport.removeAllListeners();
    return link.close();
  };

  const outcome = await unlessStopped<string | true>(signal, (done) => {
    io.once("ready", () => done(true));
    lost.then(done);
  });
  if (outcome !== true) {
    await close();
    const cure =
      "Check that this is the board's port, that it runs StandardFirmata, and that the sketch uses this rate.";
    throw new InputError(`no Firmata on ${port} at ${baud} baud: ${outcome ?? "the run ended"}. ${cure}`, place);
  }
  // johnny-five would print on standard output, and end the process on SIGINT before the pins are safe.
  const board = new five.Board({ io, repl: false, debug: false, sigint: false });
  five.Board.cache.splice(five.Board.cache.indexOf(board), 1);
  await once(board, "ready");
  board.on("error", (error: Error) => lose(error.message));
  return { board, lost, close };
}
