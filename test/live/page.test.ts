import { once } from "node:events";
import { get } from "node:http";
import { setTimeout as pause } from "node:timers/promises";
import { chromium } from "playwright-core";
import { expect, it, onTestFinished } from "vitest";
import { servePage } from "../../firmware-host/sinks/page.js";
import { findProgram } from "../../hw-tests/tools.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { load, Status } from "../../runtime/index.js";
import { oscillatorFile } from "../frequency/oscillators.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile } from "../verify/lag.js";
import { startLive, until } from "./processes.js";

const { metadata } = load(lagFile());

async function served(model = metadata) {
  const server = await servePage(model);
  onTestFinished(() => server.close());
  return server;
}

async function openTab(url) {
  const browser = await chromium.launch({ executablePath: findProgram("chromium") });
  onTestFinished(() => browser.close());
  const tab = await browser.newPage();
  const faults = [];
  tab.setDefaultTimeout(120_000);
  tab.on("pageerror", (error) => faults.push(error.message));
  tab.on("console", (message) => /Content.Security/i.test(message.text()) && faults.push(message.text()));
  tab.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  await tab.goto(url);
  const texts = async (selector) => (await tab.locator(selector).allTextContents()).map((text) => text.trim());
  return { tab, faults, texts };
}

testWith("browser")("shows values, bands, readings and status in Chromium, with users' text as text", async () => {
  const markup = `</script><img src=x onerror="document.title='run'">`;
  const server = await served({ ...metadata, name: markup, outputs: [{ ...metadata.outputs[0], name: markup }] });
  const { tab, faults, texts } = await openTab(server.url);
  let step = 0;
  const show = async (status, u, value, bound) => {
    for (let k = 0; k < 20; k++)
      server.publish({ step: step++, status, inputs: [1.5, u], values: [value], bounds: [bound] });
    await tab.locator("#clock", { hasText: `step ${step - 1} ` }).waitFor();
    return texts(".figure");
  };
  const paintedShare = () =>
    tab.locator("#outputs canvas").evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((alpha, i) => i % 4 === 3 && alpha > 0).length / (data.length / 4);
    });

  expect(await show(Status.ok, 0.25, 41.4, Infinity)).toEqual(["41.4 ± ∞ K", "1.5", "0.25"]);
  expect(await paintedShare()).toBeLessThan(0.1);
  // 41.436 − 0.409 lies below 41.44 − 0.41, so the printed bound has to grow.
  expect(await show(Status.ok, 0.5, 41.436, 0.409)).toEqual(["41.44 ± 0.42 K", "1.5", "0.5"]);
  expect(await paintedShare()).toBeGreaterThan(0.2);
  expect((await show(Status.gap, NaN, 40, 2.95)).join()).toBe("40.0 ± 3.0 K,1.5,missing");
  expect(await texts("h1, #outputs h3")).toEqual([markup, markup]);
  expect([await tab.locator("img").count(), await tab.title()]).toEqual([0, `${markup} · Romlet`]);
  await tab.locator("#status", { hasText: "silent" }).waitFor();
  expect(faults).toEqual([]);
});

testWith("browser")("follows run --serve until it ends", async () => {
  const wiring = "inputs: { k: { constant: 1.25 }, u: { constant: 0.5 } }";
  const run = startLive(scratchFolder({ m: lagFile(), wiring }), "run m --wiring wiring --serve 0");
  await run.waitFor(() => run.rows().length > 0);
  const { tab, faults, texts } = await openTab(/http:\S+/.exec(run.output.stderr)[0]);
  await tab.locator("#status", { hasText: "ok" }).waitFor();
  expect(await texts("#inputs .value")).toEqual(["1.25", "0.5"]);
  run.child.kill("SIGINT");
  await tab.locator("#status", { hasText: "disconnected" }).waitFor();
  expect([(await run.result).code, faults]).toEqual([0, []]);
});

it("answers only to loopback names, and names a port that is taken", async () => {
  const { url } = await served();
  const statusFor = async (host, path = "") => {
    const [response] = await once(get(url + path, { headers: { host } }), "response");
    response.destroy();
    return response.statusCode;
  };
  expect(await statusFor("localhost:9000")).toBe(200);
  expect(await statusFor("localhost", "package.json")).toBe(404);
  for (const host of ["other.invalid", "localhost.other.invalid"]) expect(await statusFor(host, "events")).toBe(403);
  await expect(servePage(metadata, { port: Number(new URL(url).port) })).rejects.toThrow(/it is in use/);
});

it("leaves out steps for a client that does not read, and gives it the latest when it does", async () => {
  const server = await served();
  const [response] = await once(get(`${server.url}events`), "response");
  const inputs = Array(60).fill(Math.PI);
  let step = 0;
  for (let round = 0; round < 25; round++) {
    for (let k = 0; k < 1000; k++) server.publish({ step: step++, status: 0, inputs, values: [1], bounds: [1] });
    await pause(55);
  }
  let text = "";
  response
    .on("error", () => {})
    .setEncoding("utf8")
    .on("data", (piece) => {
      text += piece;
    });
  await until(() => text.includes(`[${step - 1},0,`));
  expect(text.match(/\[\d+,0,/g).length).toBeLessThan(step / 2);
});

testWith("browser")("shows a complex output as one magnitude, with its phase", async () => {
  const server = await served(load(oscillatorFile()).metadata);
  const { tab, faults, texts } = await openTab(server.url);
  server.publish({ step: 0, status: Status.ok, inputs: [2, 1], values: [3, -4], bounds: [0.495, 0.495] });
  await tab.locator("#clock", { hasText: "step 0" }).waitFor();
  expect(await texts("#outputs h3, #outputs .figure")).toEqual(["y", "5.00 ± 0.50 m ∠ -53.1° ± 5.8°"]);
  expect(faults).toEqual([]);
});
