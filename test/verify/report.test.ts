import { chromium } from "playwright-core";
import { describe, expect, it, onTestFinished } from "vitest";
import { estimateDiscretisation } from "../../compiler/verify/discretisation.js";
import { reportPage, verificationPage } from "../../compiler/verify/report.js";
import { verify } from "../../compiler/verify/verify.js";
import { findProgram } from "../../hw-tests/tools.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { lagFile, lagModel } from "./lag.js";
import { oneCell } from "./shapes.js";

const markup = `</script><img src=x onerror="document.title='run'"><!--`;
const figuresOf = (page) => JSON.parse(page.match(/id="figures">(.*?)<\/script>/s)[1]);
const numbersOf = ({ base64 }) => [...new Float32Array(Uint8Array.from(Buffer.from(base64, "base64")).buffer)];

function pageOf(model, bytes = lagFile()) {
  return verificationPage(model, bytes, verify(model, bytes, { steps: 300 }), estimateDiscretisation(model));
}

describe("the report page", () => {
  it("says what is missing or estimated, and refers to nothing outside", () => {
    const page = pageOf(lagModel());
    for (const words of [
      "no mesh to draw",
      "no mesh to judge",
      "no record of its training",
      "time-step error (estimate)",
    ]) {
      expect(page).toContain(words);
    }
    expect(page).not.toMatch(/\b(src|href)=["']|url\(|@import/);
  });

  it.each([
    ["linux", "needs a recompile"],
    ["cortex-m4f", "runs as it is"],
  ])("says of a file for %s whether an Uno can take it", (target, words) => {
    expect(pageOf(lagModel(), lagFile({ target }))).toMatch(new RegExp(`<td>atmega328p</td>.*<td>${words}</td>`));
  });

  it("keeps an error that float32 would lose beside its value", () => {
    const outputs = [{ name: "y", values: [293], bounds: [Number.POSITIVE_INFINITY], truth: [293 - 2 ** -30] }];
    const [output] = figuresOf(reportPage({ title: "", traces: [{ title: "", outputs }] }))[0].traces[0].outputs;
    expect([output.errors, output.bounds].flatMap(numbersOf)).toEqual([2 ** -30, Number.POSITIVE_INFINITY]);
  });

  it("stays small with many outputs, and says that it cut their traces", () => {
    const values = new Array(5000).fill(1);
    const outputs = new Array(100).fill({ name: "y", values, bounds: values, truth: values });
    const page = reportPage({ title: "", traces: [{ title: "long", outputs }] });
    expect(page.length).toBeLessThan(2.5e6);
    expect(page).toMatch(/long \(first \d+ steps\)/);
  });
});

testWith("browser")("draws plots and fields in Chromium, with users' text as text", async () => {
  const browser = await chromium.launch({ executablePath: findProgram("chromium") });
  onTestFinished(() => browser.close());
  const tab = await browser.newPage();
  tab.setDefaultTimeout(120_000);
  const faults = [];
  tab.on("pageerror", (error) => faults.push(error));
  const open = async (page) => {
    await tab.goto("about:blank");
    await tab.setContent(page);
    expect(await tab.locator("img").count()).toBe(0);
  };

  const series = { name: markup, unit: markup, values: [1, 2] };
  const trace = { title: markup, step: 1, readings: [series], outputs: [{ ...series, bounds: [1, 1], truth: [1, 2] }] };
  await open(
    reportPage({ title: markup, paragraphs: [markup], tables: [[[markup], [markup]]], traces: [trace, trace] }),
  );
  await tab.selectOption("select", { index: 1 });
  expect([await tab.title(), await tab.locator(".uplot").count()]).toEqual([markup, 3]);

  for (const element of ["line3", "hexahedron", "quadrilateral"]) {
    const model = lagModel({ output: { unit: markup }, k: { unit: markup } });
    await open(pageOf({ ...model, name: markup, geometry: { ...oneCell(element, markup), unit: markup } }));
    const colours = await tab.locator("canvas.field").evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return new Set(new Uint32Array(data.buffer)).size;
    });
    expect(colours).toBeGreaterThan(100);
  }
  // The field on the square is proportional to x, so its middle shows half of the scale.
  await tab.locator("canvas.field").hover();
  const top = Number(await tab.locator(".ticks span").last().textContent());
  const shown = Number((await tab.locator(".scale > div").last().textContent()).split(": ")[1]);
  expect(shown / top).toBeCloseTo(0.5, 1);
  expect(faults).toEqual([]);
});
