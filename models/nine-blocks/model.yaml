# Drohmann and Carlberg's problem: a square of nine blocks, heated through its bottom edge and held at zero along its top.
name: nine-blocks
mesh:
  grid: { x: { from: 0, to: 1, cells: 33 }, y: { from: 0, to: 1, cells: 33 }, simplices: true }
  groups:
    block1: { x: [0, 0.3333], y: [0, 0.3333] }
    block2: { x: [0.3333, 0.6667], y: [0, 0.3333] }
    block3: { x: [0.6667, 1], y: [0, 0.3333] }
    block4: { x: [0, 0.3333], y: [0.3333, 0.6667] }
    block5: { x: [0.3333, 0.6667], y: [0.3333, 0.6667] }
    block6: { x: [0.6667, 1], y: [0.3333, 0.6667] }
    block7: { x: [0, 0.3333], y: [0.6667, 1] }
    block8: { x: [0.3333, 0.6667], y: [0.6667, 1] }
    block9: { x: [0.6667, 1], y: [0.6667, 1] }
physics: heat
parameters:
  k1: { range: [0.1, 10] }
  k2: { range: [0.1, 10] }
  k3: { range: [0.1, 10] }
  k4: { range: [0.1, 10] }
  k5: { range: [0.1, 10] }
  k6: { range: [0.1, 10] }
  k7: { range: [0.1, 10] }
  k8: { range: [0.1, 10] }
  k9: { range: [0.1, 10] }
regions:
  block1: { conductivity: k1 }
  block2: { conductivity: k2 }
  block3: { conductivity: k3 }
  block4: { conductivity: k4 }
  block5: { conductivity: k5 }
  block6: { conductivity: k6 }
  block7: { conductivity: k7 }
  block8: { conductivity: k8 }
  block9: { conductivity: k9 }
boundaries:
  ymin: { flux: 1 }
  ymax: { temperature: 0 }
outputs:
  bottom: { mean: ymin, tolerance: 2 }
interval: { level: 0.9, regressor: gaussian-process, correct: true }
