# u' - (nu(|u_x|) u_x)_x = f on the unit interval, with u = 0 at both ends and at the start.
name: saturating-rod
mesh: { grid: { x: { from: 0, to: 1, cells: 100 } } }
physics: heat
parameters:
  mu: { range: [10, 15], fixed: true }
time: { step: 0.002, scheme: crank-nicolson, horizon: 1 }
regions:
  body:
    conductivity: exp(mu * grad_T^2) + 1
    density: 1
    heat_capacity: 1
    source: sin(2 * pi * x) * sin(2 * pi * t) + cos(2 * pi * x) * cos(4 * pi * t)
boundaries:
  surface: { temperature: 0 }
outputs:
  quarter: { at: [0.25], tolerance: 1.0e-4 }
method: { guarantee: space-time }
