import { z } from "zod";
import { thermometerNames } from "../sensors/thermometers.js";

const seconds = z.number().positive();
const baud = z.int().positive().max(100_000_000);
const text = z.string().min(1, { error: "must be a text that is not empty" });
const pin = z.union([z.int().min(0).max(127), z.string().regex(/^[AaDd]?\d{1,2}$/)], {
  error: "must be a pin, such as A0 or 9",
});

const thermistor = z
  .strictObject({
    beta: z.number().positive().describe("Its B value, in K."),
    resistance: z.number().positive().describe("Its resistance at the temperature `at`, in ohms."),
    at: z.number().gt(-273.15).default(25).describe("In °C."),
    series: z.number().positive().describe("The divider's other resistor, in ohms."),
    to: z.enum(["ground", "reference"]).describe("Where the thermistor's other leg goes."),
  })
  .describe("An NTC thermistor in a divider on `pin`. Gives °C.");

const input = z.strictObject({
  pin: pin.optional().describe("An analog pin of the board, which gives volts; or the pin of a thermometer."),
  thermistor: thermistor.optional(),
  thermometer: z.enum(thermometerNames).optional().describe("A thermometer controller of johnny-five. Gives °C."),
  address: z.int().positive().optional().describe("The thermometer's address on its bus."),
  trust_zero: z.boolean().optional().describe("A count of 0 means 0 V, not a broken wire."),
  serial: text.optional().describe("A serial port that sends lines of text."),
  baud: baud.optional().describe("Its rate. 9600 by default."),
  topic: text.optional().describe("An MQTT topic on the broker."),
  field: z
    .union([z.int().positive(), text], { error: "must be a name, or a column counted from 1" })
    .optional()
    .describe("Where the number stands in a line or message: a column from 1, a name, or a JSON path like a.b."),
  constant: z.number().optional().describe("A value that never changes."),
  scale: z.number().optional().describe("The reading is scale × sample + offset."),
  offset: z.number().optional(),
  hold: seconds
    .optional()
    .describe("Seconds for which a sample stands in for later ones. This assumes that it stays true."),
});

const rule = z.strictObject({
  pin,
  output: z.string(),
  above: z.number().optional().describe("Trips when value + bound is above this."),
  below: z.number().optional().describe("Trips when value − bound is below this."),
  hysteresis: z.number().nonnegative().default(0).describe("How far back the band must come to release the pin."),
  tripped: z.enum(["high", "low"]).default("high").describe("The level when tripped, which is also the safe one."),
});

const board = z.strictObject({
  port: text.optional().describe("The serial port of a board that runs StandardFirmata."),
  baud: baud.default(57600),
  timeout: seconds.max(3600).default(30).describe("Seconds to wait for its answer."),
  sampling: z.number().min(0.01).max(16.383).optional().describe("Seconds between its samples."),
  adc: z
    .strictObject({
      bits: z.int().min(2).max(24).optional().describe("By default, what the board reports."),
      reference: z.number().positive().optional().describe("Volts at full scale."),
    })
    .default({}),
});

export const wiringSchema = z
  .strictObject({
    board: board.optional(),
    broker: text.optional().describe("The URL of an MQTT broker, such as mqtt://localhost."),
    time_unit: z.enum(["ms", "s", "min", "h"]).optional().describe("The unit of the model's step. s by default."),
    period: z.number().min(0.001).optional().describe("Seconds between the steps of a steady model. 1 by default."),
    inputs: z.record(z.string(), input).nullish().describe("Every parameter and input, and any NAME_measured."),
    pins: z.array(rule).readonly().nullish().describe("Pins of the board that outputs drive."),
  })
  .meta({ title: "Romlet wiring file" });

/** What a wiring file says, as a value. See docs/wiring.md. */
export type WiringDefinition = z.input<typeof wiringSchema>;
export type CheckedWiring = z.output<typeof wiringSchema>;
export type InputDefinition = z.output<typeof input>;

export function wiringJsonSchema(): z.core.JSONSchema.BaseSchema {
  return z.toJSONSchema(wiringSchema, { io: "input", target: "draft-7" });
}
