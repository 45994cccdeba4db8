import { pageBytes } from "./module.js";

/*
 * An engine reserves about 10 GB of addresses for each WebAssembly memory, however small, so models share them. No room
 * is used twice: the garbage collector frees a slab with the last model in it.
 */

const slabBytes = 2 ** 21;
const cacheLine = 64;
/** An engine collects all garbage before it refuses a memory. After that, so many requests are refused unasked. */
const pauseAfterRefusal = 256;

/** Zeroed bytes of a memory that never grows, from `base` on. */
export interface Room {
  readonly memory: WebAssembly.Memory;
  readonly base: number;
}

let open: Room | undefined;
let pause = 0;

function memoryOf(bytes: number): WebAssembly.Memory | undefined {
  if (pause-- > 0) return undefined;
  const pages = Math.ceil(bytes / pageBytes);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch {
    pause = pauseAfterRefusal;
    return undefined;
  }
}

/** Undefined if the engine has no more. */
export function roomFor(bytes: number): Room | undefined {
  const isShared = bytes <= slabBytes;
  if (open === undefined || open.base + bytes > slabBytes) {
    const memory = memoryOf(Math.max(bytes, slabBytes));
    if (memory === undefined || !isShared) return memory && { memory, base: 0 };
    open = { memory, base: 0 };
  }
  const room = open;
  open = { memory: room.memory, base: room.base + cacheLine * Math.ceil(bytes / cacheLine) };
  return room;
}
