import { InputError } from "../../compiler/input-error.js";

const recordTypes = { data: 0, end: 1, segment: 2, upperAddress: 4 };

/** The memory that an Intel hex file describes. What it leaves out is erased flash. */
export function parseIntelHex(text: string, size: number): Uint8Array {
  const memory = new Uint8Array(size).fill(0xff);
  let base = 0;
  for (const [index, line] of text.split("\n").entries()) {
    if (line.trim() === "") continue;
    const fault = (what: string) => new InputError(`line ${index + 1} of the firmware ${what}`);
    const record = Buffer.from(/^:((?:[\da-f]{2})+)$/i.exec(line.trim())?.[1] ?? "", "hex");
    if (record.length !== record[0] + 5 || record.reduce((sum, byte) => sum + byte) % 256 !== 0) {
      throw fault("is not Intel hex, or is damaged. Pass the text of a .hex file.");
    }
    const [address, type, data] = [base + record.readUInt16BE(1), record[3], record.subarray(4, -1)];
    if (type === recordTypes.end) return memory;
    if (type === recordTypes.segment) base = (data[0] * 256 + data[1]) * 16;
    if (type === recordTypes.upperAddress) base = (data[0] * 256 + data[1]) * 2 ** 16;
    if (type !== recordTypes.data) continue;
    if (!(address + data.length <= size)) throw fault(`lies beyond ${size} bytes of flash. Build it for this board.`);
    memory.set(data, address);
  }
  throw new InputError("the firmware has no end record. Pass the whole text of a .hex file.");
}
