import type { AnalogSensor } from "./analog.js";

/** A thermometer on the I²C bus, or with a pin on a 1-Wire bus. */
export interface BusThermometer {
  readonly controller: string;
  readonly pin?: number;
  readonly address?: number;
}

/** johnny-five's own conversions of these assume a 10-bit ADC and round to whole degrees, so we convert the counts. */
export const analogThermometers: Record<string, AnalogSensor["curve"]> = {
  LM35: { perVolt: 100, atZero: 0 },
  LM335: { perVolt: 100, atZero: -273.15 },
  TMP36: { perVolt: 100, atZero: -50 },
  GROVE: { beta: 3975, resistance: 10_000, at: 25, series: 10_000, to: "reference" },
  TINKERKIT: { beta: 3950, resistance: 4700, at: 25, series: 10_000, to: "reference" },
};

export const oneWireThermometers = ["DS18B20", "MAX31850K"];

const i2cThermometers = `BME280 BMP085 BMP180 BMP280 BNO055 DHT11_I2C_NANO_BACKPACK DHT21_I2C_NANO_BACKPACK
  DHT22_I2C_NANO_BACKPACK HIH6130 HTU21D LSM303C MCP9808 MPL115A2 MPL3115A2 MPU6050 MS5611 SHT31D SI7020 SI7021 TH02
  TMP102`.split(/\s+/);

export const thermometerNames = [...Object.keys(analogThermometers), ...oneWireThermometers, ...i2cThermometers];

/** An open bus reads as all ones, and some controllers of johnny-five give a frost as hundreds of degrees. */
export function isPlausible({ controller }: BusThermometer, celsius: number): boolean {
  return controller === "MAX31850K" ? celsius >= -270 && celsius <= 1800 : celsius >= -60 && celsius <= 160;
}
