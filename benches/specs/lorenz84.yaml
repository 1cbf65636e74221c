# Three states that reduce to a cubic.
model:
  states: [X, Y, Z]
  parameters: {F: 4.0, G: 1.0, a: 0.25, b: 4.0}
  equations:
    X: -Y^2 - Z^2 - a*X + a*F
    Y: X*Y - b*X*Z - Y + G
    Z: b*X*Y + X*Z - Z
grid:
  F: {from: 0, to: 10, points: 100}
  G: {from: 0.01, to: 2.5, points: 100}
continuation: []
curves: []
