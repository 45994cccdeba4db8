import { hostname } from "node:os";
import { wholeOutputs } from "../../compiler/complex/outputs.js";
import { InputError } from "../../compiler/input-error.js";
import { type StepResult, timeOfStep } from "../../compiler/readers/results.js";
import { type Metadata, statusNames } from "../../runtime/index.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { connectBroker, parseBroker, topicFault } from "../broker.js";
import { systemClock, within } from "../live/clock.js";

export interface PublishOptions {
  readonly url: string;
  /** By default `romlet/HOST/MODEL`. */
  readonly topic?: string;
  /** Hears of a lost broker and of dropped results. */
  readonly onMessage?: (message: string) => void;
}

export interface Publisher {
  readonly topic: string;
  /** Returns at once. While the broker is away, the latest 1000 results are kept for it. */
  publish(result: StepResult): void;
  /** Resolves when the next result can go without waiting, or the broker is away. For results that can wait. */
  room(): Promise<void>;
  close(): Promise<void>;
}

const mostWaiting = 1000;
const mostUnconfirmed = 100;
const longestFarewell = 3000;

function messageOf(metadata: Metadata, { step, status, inputs, values, bounds, errors }: StepResult): string {
  const outputs = wholeOutputs(metadata.outputs).map(({ name, unit, index: i, isComplex }) => {
    const error = Number.isFinite(errors?.[i]) ? errors?.[i] : undefined;
    const value = isComplex ? { re: values[i], im: values[i + 1] } : { value: values[i] };
    return [name, { ...value, bound: bounds[i], error, unit }];
  });
  return JSON.stringify({
    model: metadata.name,
    step,
    time: timeOfStep(metadata, step),
    at: new Date().toISOString(),
    status: statusNames[status],
    inputs: Object.fromEntries(readingNames(metadata).map((name, i) => [name, inputs[i]])),
    outputs: Object.fromEntries(outputs),
  });
}

/** Publishes each result as JSON. A broker that is away is waited for; one that refuses the user is an InputError. */
export async function publishResults(metadata: Metadata, options: PublishOptions): Promise<Publisher> {
  const { url, topic = `romlet/${hostname()}/${metadata.name}`, onMessage = () => {} } = options;
  const broker = parseBroker(url);
  const fault = topicFault(topic);
  if (fault) throw new InputError(fault);
  const presence = { topic: `${topic}/online`, qos: 1, retain: true } as const;
  const { client, firstAttempt } = await connectBroker(broker, onMessage, { will: { ...presence, payload: "false" } });

  const waiting: string[] = [];
  const watchers = new Set<() => void>();
  let [unconfirmed, dropped] = [0, 0];
  const announce = (online: boolean): void => send(presence.topic, String(online), true);
  const send = (to: string, message: string, retain = false): void => {
    unconfirmed++;
    client.publish(to, message, { qos: 1, retain }, () => {
      unconfirmed--;
      pump();
    });
  };
  // The client would keep any number of messages, so it is given only a few at a time.
  const pump = (): void => {
    while (client.connected && !client.disconnecting && unconfirmed < mostUnconfirmed && waiting.length > 0) {
      send(topic, waiting.shift() ?? "");
    }
    for (const watcher of watchers) watcher();
  };
  const until = (holds: () => boolean): Promise<void> =>
    new Promise((resolve) => {
      const watcher = (): void => {
        if (client.connected && !holds()) return;
        watchers.delete(watcher);
        resolve();
      };
      watchers.add(watcher);
      watcher();
    });
  client.on("close", pump).on("connect", () => {
    announce(true);
    pump();
  });

  const failure = await firstAttempt;
  if (failure?.refused) {
    await client.endAsync(true);
    throw failure.error;
  }
  if (failure) onMessage(`${failure.error.message} Trying again.`);
  return {
    topic,
    publish: (result) => {
      if (waiting.push(messageOf(metadata, result)) > mostWaiting) {
        waiting.shift();
        if (dropped++ === 0)
          onMessage(`Over ${mostWaiting} results wait for ${broker.address}. The oldest are dropped.`);
      }
      pump();
    },
    room: () => until(() => waiting.length === 0),
    close: async () => {
      const isSent = (): boolean => waiting.length + unconfirmed === 0;
      await within(systemClock(), longestFarewell, until(isSent));
      const unsent = dropped + waiting.length + unconfirmed;
      if (unsent > 0) onMessage(`${unsent} results did not reach ${broker.address}.`);
      // Leaving without a word makes the broker publish the will, which says that we are offline.
      await client.endAsync(true);
    },
  };
}
