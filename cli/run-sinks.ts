import type { StepResult } from "../compiler/readers/results.js";
import type { Metadata } from "../runtime/index.js";
import type { RunOptions } from "./run-options.js";

export interface Sink {
  publish(result: StepResult): void;
  /** Lets a log wait for a sink that is slower. */
  room?(): Promise<void>;
  close(): void | Promise<void>;
}

const usualPort = 8377;

/** Opens what --record, --serve and --mqtt ask for, and closes it when `work` ends. */
export async function withSinks<T>(
  metadata: Metadata,
  { record, serve, mqtt, topic }: RunOptions,
  work: (sinks: readonly Sink[]) => Promise<T>,
): Promise<T> {
  const sinks: Sink[] = [];
  try {
    if (record !== undefined) {
      const { recordTo } = await import("../firmware-host/sinks/record.js");
      sinks.push(recordTo(record, metadata));
    }
    if (serve !== undefined) {
      const { servePage } = await import("../firmware-host/sinks/page.js");
      const page = await servePage(metadata, { port: serve === true ? usualPort : serve });
      sinks.push(page);
      console.error(`The live page is at ${page.url}`);
    }
    if (mqtt !== undefined) {
      const { publishResults } = await import("../firmware-host/sinks/mqtt.js");
      const publisher = await publishResults(metadata, { url: mqtt, topic, onMessage: console.error });
      sinks.push(publisher);
      console.error(`Publishing to the topic ${publisher.topic}`);
    }
    return await work(sinks);
  } finally {
    await Promise.all(sinks.map((sink) => sink.close()));
  }
}
