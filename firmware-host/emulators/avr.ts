import {
  AVRADC,
  AVRIOPort,
  AVRTimer,
  AVRUSART,
  adcConfig,
  avrInstruction,
  CPU,
  PinState,
  portBConfig,
  portCConfig,
  portDConfig,
  timer0Config,
  timer1Config,
  timer2Config,
  usart0Config,
} from "avr8js";
import type { Link } from "../serial.js";
import { parseIntelHex } from "./intel-hex.js";

export const atmega328p = { frequency: 16e6, flash: 0x8000, ram: 2048 } as const;

/** The core alone, with this image in its flash. */
export function avrCore(image: Uint8Array): CPU {
  const flash = new Uint8Array(atmega328p.flash);
  flash.set(image);
  return new CPU(new Uint16Array(flash.buffer), atmega328p.ram);
}

interface Chip {
  readonly cpu: CPU;
  readonly usart: AVRUSART;
  readonly adc: AVRADC;
  /** In the order of Arduino's pin numbers. */
  readonly pins: readonly (readonly [AVRIOPort, number])[];
}

function powerOn(image: Uint8Array): Chip {
  const cpu = avrCore(image);
  const pins = [portDConfig, portBConfig, portCConfig].flatMap((config) => {
    const port = new AVRIOPort(cpu, config);
    return Array.from({ length: config === portDConfig ? 8 : 6 }, (_, bit) => [port, bit] as const);
  });
  for (const config of [timer0Config, timer1Config, timer2Config]) new AVRTimer(cpu, config);
  return { cpu, pins, usart: new AVRUSART(cpu, usart0Config, atmega328p.frequency), adc: new AVRADC(cpu, adcConfig) };
}

interface Connection {
  readonly onData: ((bytes: Uint8Array) => void)[];
  readonly onClose: (() => void)[];
}

/** An Arduino Uno in avr8js, with its timers, pins, ADC and serial port. Its time passes only in `run`. */
export class Uno {
  static readonly frequency = atmega328p.frequency;
  readonly #image: Uint8Array;
  readonly #volts: number[] = Array(6).fill(0);
  #chip: Chip;
  #cyclesBeforeReset = 0;
  #connection?: Connection;
  #toBoard: number[] = [];
  #fromBoard: number[] = [];

  /** Takes the text of an Intel hex file. */
  constructor(hex: string) {
    this.#image = parseIntelHex(hex, atmega328p.flash);
    this.#chip = this.#boot();
  }

  /** Since it was made. A reset does not set this back. */
  get cycles(): number {
    return this.#cyclesBeforeReset + this.#chip.cpu.cycles;
  }

  /** As the firmware has set it, or 0 while its receiver and transmitter are off. */
  get baudRate(): number {
    const { usart } = this.#chip;
    return usart.rxEnable || usart.txEnable ? usart.baudRate : 0;
  }

  /** Runs at least this many cycles, and then hands what the board has sent to the link. */
  run(cycles: number): void {
    const { cpu, usart } = this.#chip;
    const end = cpu.cycles + cycles;
    while (cpu.cycles < end) {
      if (this.#toBoard.length > 0 && !usart.rxBusy) usart.writeByte(this.#toBoard.shift() ?? 0);
      // The line is looked at several times in each character, even at 1 Mbaud.
      const pause = Math.min(end, cpu.cycles + 32);
      while (cpu.cycles < pause) {
        avrInstruction(cpu);
        cpu.tick();
      }
    }
    const sent = Uint8Array.from(this.#fromBoard.splice(0));
    if (sent.length > 0) for (const listener of this.#connection?.onData ?? []) listener(sent);
  }

  /** Holds A0 to A5 at a voltage. The reference is 5 V. */
  setAnalog(channel: number, volts: number): void {
    if (this.#volts[channel] === undefined) throw new RangeError(`An Uno has analog channels 0 to 5, not ${channel}.`);
    this.#volts[channel] = volts;
  }

  /** The level at which the board drives a digital pin, or undefined while that pin is an input. */
  pin(n: number): boolean | undefined {
    if (this.#chip.pins[n] === undefined) throw new RangeError(`An Uno has pins 0 to 19, not ${n}.`);
    const [port, bit] = this.#chip.pins[n];
    const state = port.pinState(bit);
    return state === PinState.High || state === PinState.Low ? state === PinState.High : undefined;
  }

  /** Opens the serial port, and closes the link that had it. Bytes are lost while the firmware is not listening. */
  open(): Link {
    this.unplug();
    const connection: Connection = { onData: [], onClose: [] };
    this.#connection = connection;
    return {
      write: (bytes) => {
        if (this.#connection === connection) for (const byte of bytes) this.#toBoard.push(byte);
      },
      onData: (listener) => void connection.onData.push(listener),
      onClose: (listener) => void connection.onClose.push(listener),
      close: async () => {
        if (this.#connection === connection) this.unplug();
      },
    };
  }

  /** Closes the open link, if there is one. The firmware runs on. */
  unplug(): void {
    const connection = this.#connection;
    this.#connection = undefined;
    for (const listener of connection?.onClose ?? []) listener();
  }

  /** Starts the firmware afresh. The voltages and the link stay. */
  reset(): void {
    this.#cyclesBeforeReset = this.cycles;
    this.#toBoard = [];
    this.#chip = this.#boot();
  }

  #boot(): Chip {
    const chip = powerOn(this.#image);
    chip.usart.onByteTransmit = (byte) => this.#fromBoard.push(byte);
    Object.assign(chip.adc, { channelValues: this.#volts });
    return chip;
  }
}
