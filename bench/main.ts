/** `npm run bench`: the bounds and costs of docs/benchmarks.md, or with `speed` the figures of docs/speed.md. */
await import(process.argv[2] === "speed" ? "./speed/main.js" : "./bounds.js");
