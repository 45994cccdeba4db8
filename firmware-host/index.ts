export { Uno } from "./emulators/avr.js";
export {
  type BoardName,
  type SimulatedModel,
  type SimulateOptions,
  simulate,
  type Usage,
} from "./emulators/simulate.js";
