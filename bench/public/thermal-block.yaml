# The MORwiki thermal block (Rave and Saak): four discs of their own conductivity, 7,488 unknowns with 72 Dirichlet rows.
# The source lets each span [1e-6, 1e2]. See docs/benchmarks.md for what wider ranges cost.
name: thermal-block
parameters:
  mu1: &conductivity { range: [0.2, 5], scale: log }
  mu2: *conductivity
  mu3: *conductivity
  mu4: *conductivity
inputs:
  flux: { range: [0, 1] }
time: { step: 0.01 }
state-space:
  file: ../../../shared/data/thermal-block/ABCE.mat
  E: E
  A:
    [A0, { matrix: A1, times: mu1 }, { matrix: A2, times: mu2 }, { matrix: A3, times: mu3 }, { matrix: A4, times: mu4 }]
  B: B
  C: C
outputs: # the mean temperatures of the discs, which settle at up to 0.84, 0.37, 0.37 and 0.84
  y1: { tolerance: 0.005 }
  y2: { tolerance: 0.0014 }
  y3: { tolerance: 0.0014 }
  y4: { tolerance: 0.005 }
