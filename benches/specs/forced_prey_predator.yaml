# Rosenzweig and MacArthur's model with a seasonal growth rate.
model:
  period: 1
  states: {x: {min: 0}, y: {min: 0}}
  parameters: {b: 0.4, eps: 0.1, E: 0}
  definitions:
    eaten: 4*pi*x*y/(b + x)
  equations:
    x: 2*pi*(1 + eps*sin(2*pi*t))*x*(1 - x) - eaten
    y: eaten - 2*pi*y - E*y
grid:
  b: {from: 0.2, to: 0.7, points: 100}
  eps: {from: 0, to: 1, points: 100}
continuation: []
curves: []
