export { Uno } from "./emulators/avr.js";
export {
  type BoardName,
  type SimulatedModel,
  type SimulateOptions,
  simulate,
  type Usage,
} from "./emulators/simulate.js";
export {
  type Clock,
  type JohnnyFiveBoard,
  type LiveOptions,
  type LiveSummary,
  runLive,
  type StepResult,
  type WiringDefinition,
} from "./live/index.js";
export {
  type AnalogChannel,
  type Board,
  type BoardInfo,
  type BoardResult,
  type ConnectOptions,
  connect,
  type DeployOptions,
} from "./protocol/board.js";
export type { Link } from "./serial.js";
