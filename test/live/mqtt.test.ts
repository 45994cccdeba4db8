import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { connectAsync } from "mqtt";
import { expect, onTestFinished } from "vitest";
import { publishResults } from "../../firmware-host/sinks/mqtt.js";
import { findProgram } from "../../hw-tests/tools.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { load } from "../../runtime/index.js";
import { romlet } from "../cli/romlet.js";
import { oscillatorFile } from "../frequency/oscillators.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile } from "../verify/lag.js";
import { background, until } from "./processes.js";
import { startRun, VirtualClock } from "./virtual.js";

const withBroker = testWith("broker");
const lag = lagFile();
const urlOf = (port, password = "open%2Fsesame") => `mqtt://ann:${password}@127.0.0.1:${port}`;

async function listening(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** Mosquitto on loopback, and in front of it a relay that the test can cut. */
async function startBroker() {
  const probe = createServer();
  const port = await listening(probe);
  await once(probe.close(), "close");
  const folder = scratchFolder();
  const [passwords, settings] = [join(folder, "passwords"), join(folder, "settings")];
  execFileSync(findProgram("mosquitto_passwd"), ["-c", "-b", passwords, "ann", "open/sesame"]);
  const lines = [`listener ${port} 127.0.0.1`, `user ${userInfo().username}`, `password_file ${passwords}`];
  writeFileSync(settings, [...lines, "max_queued_messages 0", "log_type all", ""].join("\n"));
  const mosquitto = background("mosquitto", ["-c", settings]);
  await until(() => mosquitto.log.includes("running"));

  const sockets = [];
  let isCut = false;
  const relay = createServer((near) => {
    if (isCut) return near.destroy();
    const far = connect(port, "127.0.0.1");
    sockets.push(near, far);
    near
      .on("error", () => {})
      .pipe(far.on("error", () => {}))
      .pipe(near);
  });
  const cut = (now = true) => {
    isCut = now;
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  const relayPort = await listening(relay);
  const peer = await connectAsync(urlOf(port), { reconnectPeriod: 0 });
  const heard = [];
  peer.on("message", (topic, payload) => heard.push([topic, JSON.parse(payload)]));
  await peer.subscribeAsync("out/#", { qos: 1 });
  onTestFinished(async () => {
    cut();
    relay.close();
    await peer.endAsync(true);
  });
  const on = (topic) => heard.filter(([name]) => name === topic).map(([, message]) => message);
  return { port: relayPort, peer, cut, on, subscriptions: () => mosquitto.log.split("Sending SUBACK").length - 2 };
}

withBroker("takes readings from topics, but not retained ones, and subscribes again after a loss", async () => {
  const broker = await startBroker();
  const send = (topic, text, retain = false) => broker.peer.publishAsync(topic, text, { qos: 1, retain });
  await send("in/u", "0.9", true);
  const clock = new VirtualClock();
  const inputs = { k: { topic: "in/k", field: "film.k" }, u: { topic: "in/u" } };
  const run = startRun(lag, { wiring: { broker: urlOf(broker.port), inputs }, clock });
  // Each sample reads the clock, which shows that it has come.
  let reads = 0;
  clock.now = () => ++reads && clock.time;
  const step = async (...messages) => {
    reads = 0;
    for (const message of messages) await send(...message);
    await until(() => reads >= messages.length);
    clock.advance(100);
    return run.results.at(-1).inputs;
  };
  await until(() => broker.subscriptions() === 2 && clock.timers.size > 0);
  expect(await step(["in/k", '{"film":{"k":1.25}}'])).toEqual([1.25, NaN]);
  expect(await step(["in/u", "0.75", true])).toEqual([NaN, 0.75]);
  broker.cut(false);
  await until(() => broker.subscriptions() === 4);
  expect(await step(["in/k", '{"film":{"k":"1.5"}}'])).toEqual([1.5, NaN]);
  expect(await step(["in/u", "0.5"], ["in/u", "unavailable"])).toEqual([NaN, NaN]);
  expect(await run.stop()).toMatchObject({ reconnections: 1 });
  expect(run.messages).toEqual([
    `Lost mqtt://127.0.0.1:${broker.port}. Trying again.`,
    `mqtt://127.0.0.1:${broker.port} is connected.`,
    expect.stringMatching(/^u: "unavailable" is not one number/),
  ]);
});

withBroker("keeps the latest 1000 results while the broker is away", async () => {
  const broker = await startBroker();
  broker.cut();
  const messages = [];
  const options = { url: urlOf(broker.port), topic: "out/lag", onMessage: (message) => messages.push(message) };
  const publisher = await publishResults(load(lag).metadata, options);
  for (let step = 0; step < 20_000; step++) {
    publisher.publish({ step, status: 3, inputs: [9, NaN], values: [0.5], bounds: [Infinity] });
  }
  broker.cut(false);
  await until(() => broker.on("out/lag").length === 1000);
  await publisher.close();
  expect(broker.on("out/lag").map(({ step }) => step)).toEqual(Array.from({ length: 1000 }, (_, k) => 19_000 + k));
  expect(broker.on("out/lag")[0]).toMatchObject({
    model: "lag",
    time: 1900,
    status: "out-of-range",
    inputs: { k: 9, u: null },
    outputs: { y: { value: 0.5, bound: null, unit: "K" } },
  });
  await until(() => broker.on("out/lag/online").length === 2);
  expect(broker.on("out/lag/online")).toEqual([true, false]);
  expect(messages.at(-1)).toMatch(/^19000 results did not reach/);
  expect(messages.join()).not.toMatch(/sesame|ann:/);
});

withBroker("publishes every result of run --mqtt, and keeps credentials out of a refusal", async () => {
  const broker = await startBroker();
  const folder = scratchFolder({ "lag.romlet": lag, "log.csv": `k,u\n${"1,0.5\n".repeat(1500)}` });
  const run = (url) => romlet(folder, `run lag.romlet --csv log.csv --mqtt ${url} --topic out/lag`);
  const { code, stdout } = await run(urlOf(broker.port));
  expect(code).toBe(0);
  await until(() => broker.on("out/lag").length === 1500);
  const lines = broker.on("out/lag").map(({ outputs: { y }, status }) => `${y.value},${y.bound},${status}\n`);
  expect(`y,y_bound,status\n${lines.join("")}`).toBe(stdout);
  const refusal = await run(urlOf(broker.port, "barley"));
  expect(refusal).toMatchObject({ code: 2, stdout: "" });
  expect(refusal.stderr).toMatch(/^cannot connect to mqtt:\/\/127.0.0.1:\d+: .* Check the user and password.\n$/);
  expect(refusal.stderr).not.toContain("barley");
});

withBroker("publishes a complex output as its parts and one radius", async () => {
  const broker = await startBroker();
  const publisher = await publishResults(load(oscillatorFile()).metadata, {
    url: urlOf(broker.port),
    topic: "out/ring",
  });
  publisher.publish({ step: 0, status: 0, inputs: [2, 1], values: [3, -4], bounds: [0.5, 0.5] });
  await publisher.close();
  await until(() => broker.on("out/ring").length > 0);
  expect(broker.on("out/ring")[0].outputs).toEqual({ y: { re: 3, im: -4, bound: 0.5, unit: "m" } });
});
