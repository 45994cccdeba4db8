# A one-room building with two heat capacities: its envelope, and the air with all that follows it quickly.
name: test-building
parameters:
  r_outer: { range: [1e-3, 0.2], scale: log, unit: K/W, fixed: true }
  r_inner: { range: [1e-4, 0.05], scale: log, unit: K/W, fixed: true }
  c_wall: { range: [1e6, 1e8], scale: log, unit: J/K, fixed: true }
  c_room: { range: [1e5, 2e7], scale: log, unit: J/K, fixed: true }
  aperture: { range: [-1, 5], unit: m², fixed: true } # the area over which the sun heats the room
inputs:
  T_ext: { range: [-10, 40], unit: degC }
  P_hea: { range: [0, 3000], unit: W }
  I_sol: { range: [0, 1200], unit: W/m² }
time: { step: 1800 }
initial: { value: 25, within: 10 }
network:
  nodes:
    wall: { capacity: c_wall }
    room: { capacity: c_room, power: P_hea + aperture * I_sol }
    outside: { temperature: T_ext }
  links:
    - { between: [outside, wall], resistance: r_outer }
    - { between: [wall, room], resistance: r_inner }
outputs:
  T_int: { node: room, unit: degC, measured: { accuracy: 0.5 } }
