import { writeFileSync } from "node:fs";
import { examples } from "./examples.js";

for (const [folder, generate] of Object.entries(examples)) {
  for (const [name, text] of Object.entries(generate())) {
    writeFileSync(new URL(`${folder}/${name}`, import.meta.url), text);
    console.error(`Wrote models/${folder}/${name}`);
  }
}
