import type { Metadata } from "../../runtime/metadata.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { statusNames } from "../../runtime/status.js";
import { wholeOutputs } from "../complex/outputs.js";
import { formatField } from "../readers/csv.js";
import { type CNames, macroSuffixes } from "./names.js";
import { commentText, literal, stringLiteral } from "./syntax.js";

const analogPins = 6;

/** In seconds. A steady model also steps at this interval. */
const shortestPrintInterval = 0.1;

function assignments(metadata: Metadata, macro: string): string[] {
  const required = [...metadata.parameters, ...metadata.inputs];
  return macroSuffixes(readingNames(metadata)).map((suffix, i) => {
    const target = `  inputs[${macro}_IN_${suffix}]`;
    if (i >= required.length) return `${target} = NAN; /* optional */`;
    if (i >= analogPins) return `${target} = NAN; /* An Uno has no analog pin left for it: every step is a gap. */`;
    const { range, unit } = required[i];
    const [low, high] = range.map((end) => literal(Math.fround(end), "float32").replace("INFINITE", "INFINITY"));
    return `${target} = readAnalog(A${i}, ${low}, ${high});${unit ? ` /* ${commentText(unit)} */` : ""}`;
  });
}

function catchingUp({ prefix, macro }: CNames): string {
  return `/* Tells the model of ticks at which nothing was read. Its bounds then cover any readings in their ranges. */
void passMissedTicks(uint64_t count) {
  missedTicks += count;
  worstStatus = max(worstStatus, ${macro}_STATUS_GAP);
  if (count <= MOST_GAP_STEPS) {
    for (unsigned i = 0; i < ${macro}_INPUTS; i++) inputs[i] = NAN;
    while (count-- > 0) stepModel();
  } else {
    /* Stepping through them all might never catch up. This lets any time pass at once. */
    ${prefix}_skip(&state, count * ${macro}_TIME_STEP);
  }
}`;
}

/** The example of an Arduino library: it reads analog pins, steps on time and prints CSV. */
export function sketchText(metadata: Metadata, names: CNames): string {
  const { file, prefix, macro } = names;
  const { time, outputs } = metadata;
  const period = time?.step ?? shortestPrintInterval;
  const nanoseconds = BigInt(Math.round(Math.min(Math.max(period * 1e9, 1), 2 ** 62)));
  const columns = wholeOutputs(outputs).flatMap(({ name, isComplex }) =>
    [...(isComplex ? ["_re", "_im"] : [""]), "_bound"].map((suffix) => formatField(name + suffix)),
  );
  const realParts = outputs.flatMap(({ part }, i) => (part === "re" ? [`i == ${i}`] : []));
  const oneRadius =
    realParts.length > 0 ? `\n    if (${realParts.join(" || ")}) continue; /* The imaginary part follows. */` : "";
  const missed = time ? "passMissedTicks(due - 1)" : "missedTicks += due - 1";
  const gapSteps = time ? "\nconst unsigned MOST_GAP_STEPS = 4;" : "";
  return `/*
 * Steps the model ${file} from analog pins, and prints its results as CSV at 115200 baud.
 * Change readSensors for your own sensors.
 */
#include <${file}.h>

/* ${time ? "The model's time step, taken to be in seconds." : "The model is steady, so any period will do."} */
const uint64_t PERIOD_NANOSECONDS = ${nanoseconds}ULL;
const uint32_t TICKS_PER_LINE = ${Math.max(1, Math.round((shortestPrintInterval * 1e9) / Number(nanoseconds)))};${gapSteps}
#ifdef ARDUINO_ARCH_ESP32
const int ADC_COUNTS = 4096;
#else
const int ADC_COUNTS = 1024;
#endif

static ${prefix}_state state;
static float inputs[${macro}_INPUTS + 1], values[${macro}_OUTPUTS], bounds[${macro}_OUTPUTS];
static int worstStatus;
static uint32_t ticks, missedTicks, lastMicros;

/* A sensor that goes from low to high between 10% and 90% of the ADC's reference. A rail is no reading. */
float readAnalog(uint8_t pin, float low, float high) {
  const int count = analogRead(pin);
  if (count <= 0 || count >= ADC_COUNTS - 1) return NAN;
  return low + (high - low) * ((count + 0.5f) / ADC_COUNTS - 0.1f) / 0.8f;
}

void readSensors() {
${assignments(metadata, macro).join("\n")}
}

void stepModel() {
  const int status = ${prefix}_step(&state, inputs, values, bounds);
  if (status > worstStatus) worstStatus = status;
}
${time ? `\n${catchingUp(names)}\n` : ""}
/* Keeps about seven digits of any size, where Serial.print alone would show a small bound as 0. */
void printReal(float x) {
  int exponent = 0;
  if (isfinite(x) && x != 0 && (fabs(x) < 0.1f || fabs(x) >= 1e6f)) {
    for (; fabs(x) >= 10; exponent++) x /= 10;
    for (; fabs(x) < 1; exponent--) x *= 10;
  }
  Serial.print(x, fabs(x) < 100 ? 6 : 4);
  if (exponent != 0) {
    Serial.print('e');
    Serial.print(exponent);
  }
}

/* The status is the highest since the line before. */
void printResults() {
  Serial.print(ticks);
  for (unsigned i = 0; i < ${macro}_OUTPUTS; i++) {
    Serial.print(',');
    printReal(values[i]);${oneRadius}
    Serial.print(',');
    printReal(bounds[i]);
  }
  Serial.print(',');
  switch (worstStatus) {
${macroSuffixes(statusNames)
  .map((suffix, code) => `    case ${macro}_STATUS_${suffix}: Serial.print(F("${statusNames[code]}")); break;`)
  .join("\n")}
  }
  Serial.print(',');
  Serial.println(missedTicks);
  worstStatus = ${macro}_STATUS_OK;
}

void setup() {
  Serial.begin(115200);
  Serial.println(F(${stringLiteral(["tick", ...columns, "status", "missed"].join(","))}));
  ${prefix}_reset(&state);
  lastMicros = micros();
}

void loop() {
  /* What is left of a period carries over, so the ticks do not drift, even where micros() wraps. */
  static uint64_t owedNanoseconds;
  static uint32_t printedTicks;
  const uint32_t now = micros();
  owedNanoseconds += (uint64_t)(now - lastMicros) * 1000;
  lastMicros = now;
  if (owedNanoseconds < PERIOD_NANOSECONDS) return;
  const uint64_t due = owedNanoseconds / PERIOD_NANOSECONDS;
  owedNanoseconds -= due * PERIOD_NANOSECONDS;
  ticks += due;

  if (due > 1) ${missed};
  readSensors();
  stepModel();
  /* Act on values[i] and bounds[i] here. Write limits so that NaN and an infinite bound fail safe. */

  if (ticks - printedTicks >= TICKS_PER_LINE) {
    printedTicks = ticks;
    printResults();
  }
}
`;
}
