import type { Piscina } from "piscina";

/** Threads that run the exports of thread.ts. The first `least` take work at once, without a turn of the event loop. */
export async function startPool(least: number, most: number, idleTimeout = Infinity): Promise<Piscina> {
  const { Piscina } = await import("piscina");
  const entry = import.meta.url.endsWith(".ts") ? "./thread-from-source.mjs" : "./thread.js";
  const pool = new Piscina({
    filename: new URL(entry, import.meta.url).href,
    minThreads: least,
    maxThreads: most,
    idleTimeout,
    // The caller's own flags, such as --eval or a test runner's hooks, are not meant for these threads.
    execArgv: [],
    atomics: "disabled",
    recordTiming: false,
  });
  // A thread that dies fails its work, and that is where it is dealt with.
  return pool.on("error", () => {});
}
