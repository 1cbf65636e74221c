# The food chain of Hastings and Powell (1991): period doublings lead to chaos as the prey's predator saturates sooner.
model:
  name: food-chain
  states:
    x: {min: 0, initial: 0.8, label: prey}
    y: {min: 0, initial: 0.2, label: predator}
    z: {min: 0, initial: 8, label: top predator}
  parameters: {a1: 5, b1: 3, a2: 0.1, b2: 2, d1: 0.4, d2: 0.01}
  definitions:
    f1: a1*x/(1 + b1*x)
    f2: a2*y/(1 + b2*y)
  equations:
    x: x*(1 - x) - f1*y
    y: f1*y - f2*z - d1*y
    z: f2*z - d2*z
orbit_diagrams:
  - {name: b1, parameter: b1, range: [2, 3.2], points: 500, starts: 1}
portraits:
  - {name: chaos, box: {x: [0, 1], y: [0, 0.5], z: [7, 11]}}
