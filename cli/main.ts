#!/usr/bin/env node
import { bundledProgram } from "./bundle.js";

const bundled = process.argv[2] === "compile" ? bundledProgram() : undefined;
await (bundled ?? (await import("./program.js"))).runProgram();
