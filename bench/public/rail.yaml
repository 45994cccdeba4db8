# The Oberwolfach steel profile (Benner and Saak): cooling through seven parts of the boundary, 20,209 unknowns.
name: rail
inputs:
  u1: &coolant { range: [0, 1] }
  u2: *coolant
  u3: *coolant
  u4: *coolant
  u5: *coolant
  u6: *coolant
  u7: *coolant
time: { step: 10 }
state-space: { file: ../../../shared/data/rail/rail_20209.mat, E: E, A: A, B: B, C: C }
outputs: # differences of temperature, whose peaks lie between 0.01 and 0.7
  y1: { tolerance: 1e-4 }
  y2: { tolerance: 2e-4 }
  y3: { tolerance: 5e-5 }
  y4: { tolerance: 5e-5 }
  y5: { tolerance: 2e-4 }
  y6: { tolerance: 2e-4 }
