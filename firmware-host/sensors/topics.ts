import { quote } from "../../compiler/readers/text.js";
import { type Broker, connectBroker } from "../broker.js";
import type { Wire } from "../live/wiring-inputs.js";
import { fieldFault, longestMessage, readField } from "./fields.js";
import { type Source, type SourceContext, unlessStopped } from "./source.js";

/** Feeds these wires from their MQTT topics. */
export async function readTopics(
  wires: readonly Wire<"topic">[],
  broker: Broker,
  context: SourceContext,
): Promise<Source> {
  const { client, firstAttempt } = await connectBroker(broker, context.report, { resubscribe: false });
  const on = (topic: string): Wire<"topic">[] => wires.filter(({ sensor }) => sensor.topic === topic);
  let connections = 0;
  client.on("connect", () => {
    if (connections++ > 0) context.onReconnect();
    for (const topic of new Set(wires.map(({ sensor }) => sensor.topic))) {
      client.subscribe(topic, { qos: 0 }, (error) => {
        if (!error || !client.connected || client.disconnecting) return;
        context.warn(on(topic)[0], "refused", `${broker.address} refuses ${quote(topic)}. Check the user's rights.`);
      });
    }
  });
  client.on("message", (topic, payload, { retain }) => {
    // The broker sets this flag on what it had stored before we subscribed, which may be of any age.
    if (retain) return;
    const text = payload.subarray(0, longestMessage).toString();
    for (const wire of on(topic)) {
      const sample = payload.length > longestMessage ? "unreadable" : readField(text, wire.sensor.field);
      if (sample !== "absent") context.offer(wire, sample === "unreadable" ? Number.NaN : sample);
      if (typeof sample === "string")
        context.warn(wire, sample, `${quote(text)} ${fieldFault(sample, wire.sensor.field)}`);
    }
  });
  const close = (): Promise<void> => client.endAsync(true);
  const failure = await unlessStopped<Awaited<typeof firstAttempt>>(context.signal, (done) => firstAttempt.then(done));
  if (failure === undefined) return { close };
  await close();
  throw failure.error;
}
