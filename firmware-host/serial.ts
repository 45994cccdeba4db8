import { InputError } from "../compiler/input-error.js";

/** A two-way stream of bytes: a serial port, or an emulator's UART. */
export interface Link {
  /** Never throws. Bytes written after the link has closed are dropped. */
  write(bytes: Uint8Array): void;
  onData(listener: (bytes: Uint8Array) => void): void;
  /** Called once, when the link is lost or closed. An unplugged device may go silent instead. */
  onClose(listener: () => void): void;
  close(): Promise<void>;
}

async function importSerialPort(path: string): Promise<typeof import("serialport").SerialPort> {
  try {
    return (await import("serialport")).SerialPort;
  } catch (error) {
    const reason = String(error instanceof Error ? error.message : error).split("\n")[0];
    throw new InputError(
      `cannot open ${path}: the package serialport does not load (${reason}). Run "npm install serialport".`,
    );
  }
}

const cures: readonly (readonly [RegExp, string])[] = [
  [
    /no such file|not found|no such device/i,
    "there is no such port. Plug the board in, and look for a name like /dev/ttyACM0, /dev/ttyUSB0 or COM3.",
  ],
  [/lock|busy|access denied/i, "another program has it open. Close that program, such as a serial monitor."],
  [/permission denied/i, 'permission is denied. Join the group that owns it, often "dialout", and log in again.'],
  [/inappropriate ioctl|is a directory/i, "it is not a serial port. Give a name like /dev/ttyACM0 or COM3."],
];

function openingError(path: string, baudRate: number, { message }: Error): InputError {
  const reason = message.replace(path, "");
  const cure = cures.find(([pattern]) => pattern.test(reason))?.[1];
  return new InputError(`cannot open ${path} at ${baudRate} baud: ${cure ?? `${message}. Check the port and rate.`}`);
}

/** Opens a serial port with 8 data bits, no parity and one stop bit. */
export async function openSerial(path: string, baudRate: number): Promise<Link> {
  if (path === "") throw new InputError("the port has no name. Give one like /dev/ttyACM0 or COM3.");
  if (!Number.isInteger(baudRate) || baudRate <= 0) {
    throw new InputError(`cannot open ${path} at ${baudRate} baud. Give a whole number, such as 115200.`);
  }
  const SerialPort = await importSerialPort(path);
  const port = new SerialPort({ path, baudRate, autoOpen: false });
  await new Promise<void>((resolve, reject) => {
    port.open((error) => (error ? reject(openingError(path, baudRate, error)) : resolve()));
  });

  const closed = new Promise<void>((resolve) => port.once("close", () => resolve()));
  const close = (): Promise<void> =>
    port.isOpen ? new Promise((resolve) => port.close(() => resolve())) : Promise.resolve();
  port.on("error", close).on("end", close);
  return {
    write: (bytes) => void (port.isOpen && port.write(Buffer.from(bytes))),
    onData: (listener) => void port.on("data", listener),
    onClose: (listener) => void closed.then(listener),
    close,
  };
}
