# The FitzHugh-Nagumo equations: a stimulus at x = 0 sends pulses of the voltage v along a fibre, and w is its recovery.
name: nerve-fibre
mesh: { grid: { x: { from: 0, to: 1, cells: 2047 } } }
physics: reaction-diffusion
parameters:
  eps: { range: [0.01, 0.04], fixed: true }
  c: { range: [0.025, 0.075], fixed: true }
time: { step: 0.01, horizon: 5, scheme: imex }
fields:
  v: { diffusivity: eps, initial: 0.001, source: (v * (v - 0.1) * (1 - v) - w + c) / eps }
  w: { diffusivity: 0, initial: 0.001, source: 0.5 * v - 2 * w + c }
boundaries:
  xmin: { v: { flux: eps * 50000 * t^3 * exp(-15 * t) } }
outputs:
  voltage: { field: v, at: [0.0004885], tolerance: 0.001 }
  recovery: { field: w, at: [0.0004885], tolerance: 0.001 }
method: { guarantee: inf-sup-free, runs: 70 }
