# An electronic oscillator (Freire et al. 1993), whose cycles have folds, period doublings and torus points.
model:
  states: [x, y, z]
  parameters: {nu: -0.9, beta: 0.5, gamma: -0.6, r: 0.6, a3: 0.32858, b3: 0.93358, eps: 0.001}
  equations:
    x: (-(beta + nu)*x + beta*y - a3*x^3 + b3*(y - x)^3)/r
    y: beta*x - (beta + gamma)*y - z - b3*(y - x)^3
    z: y + eps
