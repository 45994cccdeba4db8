import { ModuleWriter, pageBytes } from "../../runtime/wasm/module.js";
import { InputError } from "../input-error.js";

/** All that 32-bit addresses reach, less a page so that no end of a range wraps to zero. */
export const WORKSPACE_LIMIT = 2 ** 32 - pageBytes;

/**
 * WebAssembly kernels and the memory that they work in. It never grows: that would detach its views, after which V8
 * runs every typed array in the process more slowly. Whoever needs more room makes a new one.
 */
export interface Workspace<Kernels> {
  readonly kernels: Kernels;
  readonly bytes: Uint8Array;
  readonly integers: Int32Array;
  readonly numbers: Float64Array;
}

function memoryOf(size: number): WebAssembly.Memory {
  const pages = Math.ceil(size / pageBytes);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch {
    throw new InputError(
      `the system refused ${Math.ceil(size / 2 ** 20)} MB of WebAssembly memory. Free some memory. ` +
        'If "ulimit -v" is set, lift it, or set NODE_OPTIONS=--disable-wasm-trap-handler.',
    );
  }
}

/** Makes workspaces of a given size in bytes for the kernels that `write` exports. They are compiled on first use. */
export function workspacesFor<Kernels>(write: (module: ModuleWriter) => void): (size: number) => Workspace<Kernels> {
  let compiled: WebAssembly.Module | undefined;
  return (size) => {
    if (typeof WebAssembly === "undefined") {
      throw new InputError(
        "solving the full model needs WebAssembly, which is turned off. Run Node without --jitless.",
      );
    }
    if (compiled === undefined) {
      const module = new ModuleWriter();
      write(module);
      compiled = new WebAssembly.Module(module.encode());
    }
    const memory = memoryOf(size);
    return {
      kernels: new WebAssembly.Instance(compiled, { env: { memory } }).exports as Kernels,
      bytes: new Uint8Array(memory.buffer),
      integers: new Int32Array(memory.buffer),
      numbers: new Float64Array(memory.buffer),
    };
  };
}
