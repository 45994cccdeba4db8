import { wholeOutputs } from "../../compiler/complex/outputs.js";
import { InputError, type Place } from "../../compiler/input-error.js";
import { type Locate, locateByPath } from "../../compiler/model/key-path.js";
import { checkFormat } from "../../compiler/model/shape.js";
import { readYaml } from "../../compiler/model/yaml.js";
import { didYouMean } from "../../compiler/readers/suggest.js";
import { listNames, quote } from "../../compiler/readers/text.js";
import { stepUnits } from "../../compiler/readers/units.js";
import type { Metadata } from "../../runtime/index.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { type Broker, parseBroker } from "../broker.js";
import type { PinRule } from "../sinks/pins.js";
import { digitalPin, type Sensor, sensorOf, type Wire } from "./wiring-inputs.js";
import { type CheckedWiring, type WiringDefinition, wiringJsonSchema, wiringSchema } from "./wiring-schema.js";

export type BoardSettings = NonNullable<CheckedWiring["board"]> & { readonly place: Place };

/** A wiring file that has been held against its model. */
export interface Wiring {
  /** Milliseconds in a step. */
  readonly period: number;
  readonly wires: readonly Wire[];
  readonly rules: readonly PinRule[];
  /** Present if anything is wired to them. */
  readonly board?: BoardSettings;
  readonly broker?: Broker;
}

const format = { title: "the wiring", schema: wiringSchema, jsonSchema: wiringJsonSchema };

export function wiresOf<Kind extends Sensor["kind"]>(wires: readonly Wire[], kind: Kind): Wire<Kind>[] {
  return wires.filter((wire): wire is Wire<Kind> => wire.sensor.kind === kind);
}

/** Reads a wiring file, or takes the same as a value. Throws an InputError at the first fault. */
export function readWiring(source: string | WiringDefinition, metadata: Metadata, hasOwnBoard = false): Wiring {
  const { value, locate } = typeof source === "string" ? readYaml(source) : { value: source, locate: locateByPath };
  const definition = checkFormat(format, value, locate);
  const period = periodOf(definition, metadata, locate);
  const wires = wiresFor(definition, metadata, period, locate);
  const rules = rulesFor(definition, metadata, locate);
  const board = boardFor(definition, wires, rules, hasOwnBoard, locate);
  checkPorts(wires, board);
  const [topic] = wiresOf(wires, "topic");
  const broker = definition.broker === undefined ? undefined : parseBroker(definition.broker, locate("broker"));
  if (topic && !broker) {
    throw new InputError(`"${topic.name}" needs a broker. Add "broker: mqtt://localhost", or the like.`, topic.place);
  }
  return { period, wires, rules, board, broker: topic && broker };
}

function periodOf({ period, time_unit }: CheckedWiring, { time }: Metadata, locate: Locate): number {
  if (time === undefined) {
    if (time_unit === undefined) return 1000 * (period ?? 1);
    throw new InputError('a steady model has no time. Use "period" to say how often it steps.', locate("time_unit"));
  }
  if (period !== undefined) {
    const cure = 'Remove "period", and give "time_unit" if that step is not in seconds.';
    throw new InputError(`the model's own step, ${time.step}, sets the pace. ${cure}`, locate("period"));
  }
  const step = time.step * (1000 * stepUnits[time_unit ?? "s"]);
  if (step >= 1) return step;
  const cure = 'Check "time_unit", compile with a longer step, or run the model on a board.';
  throw new InputError(
    `the model's step is ${step} ms, and a host cannot keep under 1 ms. ${cure}`,
    locate("time_unit"),
  );
}

/** As in logs, a name matches in any case. */
function indexOfName(name: string, names: readonly string[], kind: string, place: Place): number {
  const index = names.findIndex((known) => known.toLowerCase() === name.toLowerCase());
  if (index >= 0) return index;
  const hint = /_measured$/i.test(name) ? ' An output needs "measured" in the model file.' : didYouMean(name, names);
  throw new InputError(`the model has no ${kind} ${quote(name)}.${hint} It has: ${listNames(names)}.`, place);
}

function wiresFor(definition: CheckedWiring, metadata: Metadata, period: number, locate: Locate): Wire[] {
  const names = readingNames(metadata);
  const required = [...metadata.parameters, ...metadata.inputs];
  const declared = [...required, ...metadata.outputs.flatMap(({ measured }) => measured ?? [])];
  const wires: Wire[] = [];
  for (const [key, entry] of Object.entries(definition.inputs ?? {})) {
    const here: Locate = (...path) => locate("inputs", key, ...path);
    const reading = indexOfName(key, names, "reading", here());
    const name = names[reading];
    if (wires.some((wire) => wire.name === name)) throw new InputError(`"${name}" is wired twice. Remove one.`, here());
    const sensor = sensorOf(name, entry, here);
    const { scale = 1, offset = 0, hold = 0 } = entry;
    if (hold > 0 && reading >= required.length) {
      throw new InputError('a measured output counts for its own step only. Remove "hold".', here("hold"));
    }
    if (hold > 0 && 1000 * hold <= period) {
      const cure = `Give more than one step, ${period / 1000} s, or remove it.`;
      throw new InputError(`a hold of ${hold} s never reaches the end of the next step. ${cure}`, here("hold"));
    }
    const { accuracy } = declared[reading];
    wires.push({ name, reading, sensor, scale, offset, hold: 1000 * hold, accuracy, place: here() });
  }
  const missing = required.filter((_, reading) => !wires.some((wire) => wire.reading === reading));
  if (missing.length === 0) return wires;
  const cure = `Add each under "inputs", such as "${missing[0].name}: { constant: ${missing[0].range[0]} }".`;
  throw new InputError(`nothing feeds ${listNames(missing.map(({ name }) => name))}. ${cure}`, locate("inputs"));
}

function rulesFor({ pins }: CheckedWiring, { outputs }: Metadata, locate: Locate): PinRule[] {
  const choices = [
    ...outputs.map(({ name }, index) => ({ name, index, isComplex: false })),
    ...wholeOutputs(outputs).filter(({ isComplex }) => isComplex),
  ];
  const names = choices.map(({ name }) => name);
  const levels = new Map<number, string>();
  return (pins ?? []).map(({ above = Infinity, below = -Infinity, hysteresis, tripped, ...entry }, i) => {
    const place = locate("pins", i);
    const pin = digitalPin(entry.pin, locate("pins", i, "pin"));
    const choice = indexOfName(entry.output, names, "output", locate("pins", i, "output"));
    const { name, index: output, isComplex } = choices[choice];
    const refuse = (fault: string): never => {
      throw new InputError(`pin ${pin} ${fault}`, place);
    };
    if (above === Infinity && below === -Infinity) refuse('has no limit. Add "above" or "below".');
    if (below + hysteresis >= above - hysteresis) {
      refuse('could never be released. Leave more than twice the hysteresis from "below" up to "above".');
    }
    if (!["certified", "conditional"].includes(outputs[output].guarantee)) {
      refuse(`would always be tripped, as "${name}" has no proven bound. Choose another output.`);
    }
    if ((levels.get(pin) ?? tripped) !== tripped) refuse('is tripped both high and low. Choose one "tripped".');
    levels.set(pin, tripped);
    const limits = { above, below, hysteresis, ...(isComplex && { isMagnitude: true }) };
    return { pin, output, ...limits, trippedLevel: tripped === "high" ? 1 : 0, place };
  });
}

function boardFor(
  definition: CheckedWiring,
  wires: readonly Wire[],
  rules: readonly PinRule[],
  hasOwnBoard: boolean,
  locate: Locate,
): BoardSettings | undefined {
  const analog = wiresOf(wires, "analog");
  const [user] = [...analog, ...wiresOf(wires, "bus"), ...rules];
  if (user === undefined) return undefined;
  const board = definition.board ?? wiringSchema.shape.board.unwrap().parse({});
  if (board.port === undefined && !hasOwnBoard) {
    throw new InputError('this needs a board. Add "board: { port: /dev/ttyACM0 }", or the like.', user.place);
  }
  const inVolts = analog.find(({ sensor }) => "perVolt" in sensor.curve);
  if (inVolts && board.adc.reference === undefined) {
    const cure = `Add "adc: { reference: 5 }" under "board", with your board's volts at full scale.`;
    throw new InputError(`"${inVolts.name}" is read in volts, but the ADC has no reference. ${cure}`, inVolts.place);
  }
  return { ...board, place: locate("board") };
}

function checkPorts(wires: readonly Wire[], board?: BoardSettings): void {
  const rates = new Map<string, number | undefined>();
  for (const { sensor, place } of wiresOf(wires, "line")) {
    const { port, baud = rates.get(port) } = sensor;
    if (port === board?.port) {
      throw new InputError(`${port} is the port of the Firmata board, which sends no text. Use another.`, place);
    }
    if ((rates.get(port) ?? baud) !== baud) {
      throw new InputError(`${port} is given both ${rates.get(port)} and ${baud} baud. Choose one.`, place);
    }
    rates.set(port, baud);
  }
}
