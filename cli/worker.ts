import { serveQueue } from "../compiler/jobs/queue-worker.js";
import { exitCodes } from "./exit-codes.js";
import { printProgress } from "./progress.js";

const signals = ["SIGINT", "SIGTERM"] as const;

export async function workerCommand({ queue }: { readonly queue: string }): Promise<number> {
  const report = (message: string): void => printProgress({ stage: "worker", message });
  const stop = new AbortController();
  const onSignal = (): void => {
    for (const signal of signals) process.off(signal, onSignal);
    report("stopping after the job in hand. Interrupt again to leave it to another worker.");
    stop.abort();
  };
  for (const signal of signals) process.on(signal, onSignal);
  await serveQueue(queue, report, stop.signal);
  return exitCodes.done;
}
