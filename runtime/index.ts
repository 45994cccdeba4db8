export type { BoundParts, Guarantee, Metadata, OutputInfo, ParameterInfo, ReadingInfo } from "./metadata.js";
export { load, type RuntimeModel } from "./model.js";
export { ModelFileError } from "./model-file-error.js";
export { Status, statusNames } from "./status.js";
