# The Temperature Control Lab: two transistors as heaters, each with a sensor glued to it.
name: heater-board
parameters:
  capacity: { range: [0.3, 30], scale: log, unit: J/K, fixed: true } # of each heater
  g_1: { range: [0.002, 0.2], scale: log, unit: W/K, fixed: true } # to the air
  g_2: { range: [0.002, 0.2], scale: log, unit: W/K, fixed: true }
  g_across: { range: [0.0005, 0.1], scale: log, unit: W/K, fixed: true }
  lag: { range: [2, 100], scale: log, unit: s, fixed: true } # of each sensor
  gain_2: { range: [0.001, 0.03], scale: log, unit: W/%, fixed: true } # heater 1 sets the scale, at 0.01
  offset_2: { range: [-3, 3], unit: K, fixed: true }
inputs:
  heater_1: { range: [0, 100], unit: "%" }
  heater_2: { range: [0, 100], unit: "%" }
  t_air: { range: [15, 30], unit: degC }
time: { step: 1 }
initial: { value: t_air }
network:
  nodes:
    heater_1: { capacity: capacity, power: 0.01 * heater_1 }
    heater_2: { capacity: capacity, power: gain_2 * heater_2 }
    sensor_1: { capacity: 0.05 }
    sensor_2: { capacity: 0.05 }
    air: { temperature: t_air }
  links:
    - { between: [heater_1, air], conductance: g_1 }
    - { between: [heater_2, air], conductance: g_2 }
    - { between: [heater_1, heater_2], conductance: g_across }
    - { between: [heater_1, sensor_1], conductance: 0.05 / lag }
    - { between: [heater_2, sensor_2], conductance: 0.05 / lag }
outputs:
  temperature_1: { node: sensor_1, unit: degC, tolerance: 0.05, measured: { accuracy: 1 } }
  temperature_2: { node: sensor_2, offset: offset_2, unit: degC, tolerance: 0.05, measured: { accuracy: 1 } }
