export { Uno } from "./emulators/avr.js";
