import { InputError, type Place } from "../../compiler/input-error.js";
import type { Locate } from "../../compiler/model/key-path.js";
import { quote } from "../../compiler/readers/text.js";
import { topicFault } from "../broker.js";
import type { AnalogSensor } from "../sensors/analog.js";
import type { Field } from "../sensors/fields.js";
import { analogThermometers, type BusThermometer, oneWireThermometers } from "../sensors/thermometers.js";
import type { InputDefinition } from "./wiring-schema.js";

export type Sensor =
  | { readonly kind: "constant"; readonly value: number }
  | { readonly kind: "line"; readonly port: string; readonly baud?: number; readonly field?: Field }
  | { readonly kind: "topic"; readonly topic: string; readonly field?: Field }
  | ({ readonly kind: "analog" } & AnalogSensor)
  | ({ readonly kind: "bus" } & BusThermometer);

/** One of the model's readings, and the sensor that gives it. */
export interface Wire<Kind extends Sensor["kind"] = Sensor["kind"]> {
  readonly name: string;
  /** The index in the model's inputs. */
  readonly reading: number;
  readonly sensor: Sensor & { readonly kind: Kind };
  readonly scale: number;
  readonly offset: number;
  /** In milliseconds. */
  readonly hold: number;
  /** As the model declares it. */
  readonly accuracy: number;
  readonly place: Place;
}

const common = ["scale", "offset", "hold"];

/** The key that names each kind of source, and the others that go with it. */
const companions = {
  constant: [],
  serial: ["baud", "field", ...common],
  topic: ["field", ...common],
  thermometer: ["pin", "address", ...common],
  thermistor: ["pin", ...common],
  pin: ["trust_zero", ...common],
} satisfies Record<string, string[]>;

/** Finds the one source that an entry under `inputs` names. `locate` starts at that entry. */
export function sensorOf(name: string, entry: InputDefinition, locate: Locate): Sensor {
  const keys = Object.entries(entry).flatMap(([key, value]) => (value === undefined ? [] : [key]));
  const found = Object.entries<string[]>(companions).find(([key]) => keys.includes(key));
  if (found === undefined) {
    throw new InputError(`"${name}" has no source. Give one of: ${Object.keys(companions).join(", ")}.`, locate());
  }
  const [source, allowed] = found;
  const refuse = (key: string, owner: string): never => {
    throw new InputError(`"${key}" does not go with ${owner} in "${name}". Remove one of them.`, locate(key));
  };
  for (const key of keys) if (key !== source && !allowed.includes(key)) refuse(key, `"${source}"`);
  if (entry.scale === 0) throw new InputError(`the scale of "${name}" is 0. Use "constant".`, locate("scale"));

  const { constant, serial, baud, topic, field, thermometer, thermistor, pin, address } = entry;
  if (constant !== undefined) return { kind: "constant", value: constant };
  if (serial !== undefined) return { kind: "line", port: serial, baud, field };
  if (topic !== undefined) {
    const fault = topicFault(topic);
    if (fault) throw new InputError(fault, locate("topic"));
    return { kind: "topic", topic, field };
  }
  const neededPin = (example: string): number | string => {
    if (pin !== undefined) return pin;
    throw new InputError(`"${name}" has no "pin". Add it, such as "pin: ${example}".`, locate());
  };
  if (thermometer !== undefined && !(thermometer in analogThermometers)) {
    const isOneWire = oneWireThermometers.includes(thermometer);
    if (!isOneWire && pin !== undefined) refuse("pin", `${thermometer}, which is on the I²C bus,`);
    const busPin = isOneWire ? digitalPin(neededPin("2"), locate("pin")) : undefined;
    return { kind: "bus", controller: thermometer, pin: busPin, address };
  }
  if (address !== undefined) refuse("address", `${thermometer}, which is analog,`);
  const channel = /^A?(\d+)$/i.exec(String(neededPin("A0")))?.[1];
  if (channel === undefined || Number(channel) > 15) {
    throw new InputError(`${quote(String(pin))} is not an analog pin. Choose from A0 to A15.`, locate("pin"));
  }
  const curve = thermometer ? analogThermometers[thermometer] : (thermistor ?? { perVolt: 1, atZero: 0 });
  return { kind: "analog", channel: Number(channel), curve, trustZero: entry.trust_zero ?? false };
}

export function digitalPin(pin: number | string, place: Place): number {
  const number = /^D?(\d+)$/i.exec(String(pin))?.[1];
  if (number !== undefined) return Number(number);
  throw new InputError(`give ${pin} by its number as a digital pin. On an Uno, A0 is 14.`, place);
}
