/** `npm run bench`: the bounds and costs of docs/benchmarks.md, or with `speed` or `intervals` the figures of those pages. */
const scripts = new Map([
  ["speed", "./speed/main.js"],
  ["intervals", "./intervals.js"],
]);
await import(scripts.get(process.argv[2]) ?? "./bounds.js");
