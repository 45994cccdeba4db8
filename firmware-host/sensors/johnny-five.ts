import type { EventEmitter } from "node:events";
import { importOptional } from "../../compiler/optional-package.js";

/** The part of a johnny-five IO plugin that Romlet uses. Members that only Firmata has are optional. */
export interface BoardIo extends Pick<EventEmitter, "on" | "removeListener"> {
  readonly MODES: { readonly ANALOG: number; readonly OUTPUT: number };
  readonly RESOLUTION?: { readonly ADC?: number | null };
  readonly pins: readonly { readonly supportedModes: readonly number[] }[];
  readonly analogPins: readonly number[];
  pinMode(pin: number, mode: number): void;
  analogRead(channel: number, listener: (count: number) => void): void;
  digitalWrite(pin: number, level: number): void;
  setSamplingInterval?(milliseconds: number): void;
  queryPinState?(pin: number, answered: () => void): void;
}

/** A `Board` of johnny-five. */
export interface JohnnyFiveBoard {
  readonly io: BoardIo;
  readonly isReady: boolean;
  once(event: "ready", listener: () => void): unknown;
}

interface Thermometer extends EventEmitter {
  initialize(options: object, onSample: (raw: number) => void): void;
  toCelsius(raw: number): number;
}

export interface JohnnyFive {
  readonly Board: { new (options: object): JohnnyFiveBoard & EventEmitter; readonly cache: unknown[] };
  readonly Thermometer: {
    new (options: object): Thermometer;
    readonly Drivers: { get(board: JohnnyFiveBoard, name: string, options: object): EventEmitter };
  };
}

export function importJohnnyFive(): Promise<JohnnyFive> {
  return importOptional("johnny-five", "a board in the wiring");
}
