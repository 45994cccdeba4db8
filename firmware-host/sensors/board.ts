import { InputError } from "../../compiler/input-error.js";
import { within } from "../live/clock.js";
import { type BoardSettings, type Wiring, wiresOf } from "../live/wiring.js";
import type { Wire } from "../live/wiring-inputs.js";
import type { Pins } from "../sinks/pins.js";
import { type Adc, convertCount } from "./analog.js";
import { openFirmata } from "./firmata.js";
import { type BoardIo, importJohnnyFive, type JohnnyFiveBoard } from "./johnny-five.js";
import { keepConnected, type Session, type Source, type SourceContext, unlessStopped } from "./source.js";
import { isPlausible } from "./thermometers.js";

/** Everything that is wired to the board. */
export interface BoardJob extends Omit<Wiring, "board"> {
  readonly board: BoardSettings;
  readonly pins: Pins;
}

const longestConfirmation = 2000;
const doubtAfterBusFault = 1000;

/** Opens the port that the wiring names, and sets the board up again after every loss. */
export function connectBoard(job: BoardJob, context: SourceContext): Promise<Source> {
  // Several samples in each step keep a little jitter from leaving one without.
  const sampling = job.board.sampling ?? Math.min(0.1, Math.max(0.01, job.period / 4000));
  const open = async (): Promise<Session> => {
    const { board, lost, close } = await openFirmata(job.board, context);
    try {
      const attached = await attach(board, { ...job, board: { ...job.board, sampling } }, context, lost);
      return { lost, close: () => attached.close().finally(close) };
    } catch (error) {
      await close();
      throw error;
    }
  };
  return keepConnected(job.board.port ?? "", open, context);
}

/** Uses the caller's board, and leaves its connection to the caller. */
export async function borrowBoard(board: JohnnyFiveBoard, job: BoardJob, context: SourceContext): Promise<Source> {
  const { timeout, place } = job.board;
  const ready = (): Promise<unknown> => unlessStopped<void>(context.signal, (done) => board.once("ready", done));
  if (!board.isReady && !(await within(context.clock, 1000 * timeout, ready()))) {
    throw new InputError(`the board is not ready after ${timeout} s. Check its port, rate and firmware.`, place);
  }
  context.signal.throwIfAborted();
  return attach(board, job, context, new Promise(() => {}));
}

async function attach(
  board: JohnnyFiveBoard,
  job: BoardJob,
  context: SourceContext,
  lost: Promise<unknown>,
): Promise<Source> {
  const { io } = board;
  const { sampling } = job.board;
  const analog = wiresOf(job.wires, "analog");
  checkPins(io, job);
  const adc = analog.length > 0 ? adcOf(io, job.board, analog[0], context) : undefined;
  const detachers = [await readBus(board, wiresOf(job.wires, "bus"), context)];
  if (sampling !== undefined) io.setSamplingInterval?.(Math.round(1000 * sampling));
  if (adc) detachers.push(...analog.map((wire) => readAnalog(io, wire, adc, context)));
  const driven = new Set(job.rules.map(({ pin }) => pin));
  for (const pin of driven) io.pinMode(pin, io.MODES.OUTPUT);
  job.pins.connect((pin, level) => io.digitalWrite(pin, level));
  return {
    close: async () => {
      for (const detach of detachers) detach();
      job.pins.disconnect();
      const [pin] = driven;
      if (pin === undefined) return;
      // Closing a port drops what has not been sent. An answer shows that the safe levels have arrived.
      const answer = new Promise<void>((resolve) => (io.queryPinState ? io.queryPinState(pin, resolve) : resolve()));
      if (await within(context.clock, longestConfirmation, Promise.race([answer, lost]))) return;
      context.report("The board has not confirmed that its pins are at their safe levels.");
    },
  };
}

function checkPins(io: BoardIo, { wires, rules }: BoardJob): void {
  const users = new Map<number | undefined, string>(
    wiresOf(wires, "bus").map(({ sensor, name }) => [sensor.pin, name]),
  );
  for (const { name, sensor, place } of wiresOf(wires, "analog")) {
    const count = io.analogPins.length;
    if (sensor.channel >= count) {
      throw new InputError(`the board has no A${sensor.channel}. Choose one of its ${count} analog pins.`, place);
    }
    users.set(io.analogPins[sensor.channel], name);
  }
  for (const { pin, place } of rules) {
    if (users.has(pin)) throw new InputError(`pin ${pin} is the sensor of "${users.get(pin)}". Drive another.`, place);
    if (!io.pins[pin]?.supportedModes.includes(io.MODES.OUTPUT)) {
      throw new InputError(`the board cannot drive pin ${pin}. Choose another.`, place);
    }
  }
}

function adcOf(io: BoardIo, { adc, place }: BoardSettings, wire: Wire, { warn }: SourceContext): Adc {
  const reported = io.RESOLUTION?.ADC;
  const largestCount = adc.bits === undefined ? reported : 2 ** adc.bits - 1;
  if (!largestCount)
    throw new InputError('the board does not say how many bits its ADC has. Add "bits" to "adc".', place);
  if (reported && reported !== largestCount) {
    warn(wire, "bits", `the board reports an ADC of ${Math.log2(reported + 1)} bits, not ${adc.bits}. Check "bits".`);
  }
  return { largestCount, reference: adc.reference ?? Number.NaN };
}

/** Listens to the samples themselves. The events of a johnny-five `Sensor` come from a timer, and repeat old values. */
function readAnalog(io: BoardIo, wire: Wire<"analog">, adc: Adc, { offer, warn }: SourceContext): () => void {
  const { sensor, scale, accuracy } = wire;
  let attached = true;
  const listener = (count: number): void => {
    if (!attached) return;
    const sample = convertCount(count, sensor, adc);
    const halfCount = Math.abs(scale * (convertCount(count + 0.5, sensor, adc) - sample));
    if (Number.isNaN(sample)) {
      const cure = count > adc.largestCount ? 'Check "bits" under "adc".' : "Check the sensor and its wires.";
      warn(wire, "rail", `A${sensor.channel} reads ${count} of ${adc.largestCount}, which is no reading. ${cure}`);
    } else if (halfCount > accuracy) {
      const fault = `half a count of the ADC is ${halfCount.toPrecision(2)}, but the bound covers errors of ${accuracy}`;
      warn(wire, "accuracy", `${fault}. Raise its "accuracy" in the model file.`);
    }
    offer(wire, sample);
  };
  io.pinMode(sensor.channel, io.MODES.ANALOG);
  io.analogRead(sensor.channel, listener);
  return () => {
    attached = false;
    io.removeListener(`analog-read-${sensor.channel}`, listener);
  };
}

async function readBus(board: JohnnyFiveBoard, wires: Wire<"bus">[], context: SourceContext): Promise<() => void> {
  if (wires.length === 0) return () => {};
  const { Thermometer } = await importJohnnyFive();
  const { clock, offer, warn } = context;
  let attached = true;
  let doubtUntil = -Infinity;
  // When a device does not answer, StandardFirmata says so in words and then sends the bytes of an earlier answer.
  const onText = (text: string): void => {
    if (/^I2C/i.test(text)) doubtUntil = clock.now() + doubtAfterBusFault;
  };
  board.io.on("string", onText);
  for (const wire of wires) {
    const { controller, pin, address } = wire.sensor;
    const complain = (fault: string): void => warn(wire, "bus", `the ${controller} ${fault}. Check it and its wires.`);
    const options = {
      board,
      controller,
      enabled: false,
      ...(pin !== undefined && { pin }),
      ...(address && { address }),
    };
    const thermometer = new Thermometer(options).on("error", () => {});
    if (pin !== undefined) {
      Thermometer.Drivers.get(board, controller, options).on("error", ({ message }: Error) => {
        if (attached) complain(`fails (${message})`);
      });
    }
    // Its "data" event repeats the last sample on a timer. Its controller's callback runs once for each answer.
    thermometer.initialize(options, (raw) => {
      if (!attached) return;
      const celsius = thermometer.toCelsius(raw);
      const answers = pin !== undefined || clock.now() > doubtUntil;
      const usable = answers && isPlausible(wire.sensor, celsius);
      if (!usable) complain(answers ? `reads ${celsius} °C, which is no reading` : "is on a bus with a silent device");
      offer(wire, usable ? celsius : Number.NaN);
    });
  }
  return () => {
    attached = false;
    board.io.removeListener("string", onText);
  };
}
