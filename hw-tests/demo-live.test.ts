import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";

test("the live demo feeds its page from an emulated Uno, with no compiler on the PATH", async () => {
  const demo = spawn(process.execPath, ["--import", "tsx", "scripts/demo-live.ts", "--steps", "60"], {
    cwd: fileURLToPath(new URL("..", import.meta.url)),
    env: { ...process.env, PATH: "" },
    stdio: ["ignore", "pipe", "ignore"],
  });
  onTestFinished(() => void demo.kill());
  const closed = once(demo, "close");
  const lines = createInterface({ input: demo.stdout })[Symbol.asyncIterator]();
  const url = (await lines.next()).value.replace("Open ", "");
  const events = await (await fetch(`${url}events`)).text();
  const rows = [...events.matchAll(/^data: (\[.*)$/gm)].flatMap(([, batch]) => JSON.parse(batch));
  expect(rows.map(([step]) => step)).toEqual([...Array(60).keys()]);

  // The load cycle starts with 30 s at 1 m/s and 4 W.
  const [, status, [airflow, power], [junction], [bound]] = rows[59];
  expect([status, Math.round(10 * airflow), Math.round(power)]).toEqual([0, 10, 4]);
  let last = "";
  for await (const line of lines) last = line;
  expect(Math.abs(junction - /^30 s: .* truth (\S+) K, ok$/.exec(last)[1])).toBeLessThan(bound);
  expect(bound).toBeLessThan(0.5);
  expect(await closed).toEqual([0, null]);
});
