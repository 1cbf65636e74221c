# Bazykin's prey and predators, with saturation and competition. Where no equilibrium is stable they oscillate, up to a
# homoclinic curve or a saddle-node on a circle.
model:
  name: bazykin
  states:
    x: {min: 0, label: prey}
    y: {min: 0, label: predator}
  parameters: {alpha: 0.3, delta: 0.18, eps: 0.01, gamma: 1}
  definitions:
    eaten: x*y/(1 + alpha*x)
  equations:
    x: x - eaten - eps*x^2
    y: -gamma*y + eaten - delta*y^2
grid:
  alpha: {from: 0.05, to: 0.95, points: 300}
  delta: {from: 0.001, to: 0.3, points: 300}
continuation:
  - {parameter: alpha, cycles: true}
curves:
  - {parameters: {alpha: [0.05, 0.95], delta: [0.001, 0.3]}, cycles: true, spacing: 0.01}
