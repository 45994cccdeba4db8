// A thread inherits no loader, so in a checkout it brings its own. A build starts from thread.js.
import { tsImport } from "tsx/esm/api";

const thread = await tsImport("./thread.ts", import.meta.url);

export const { help } = thread;
export default thread.default;
