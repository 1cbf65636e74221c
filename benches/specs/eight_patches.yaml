# One stock in a chain of eight patches, every other one a reserve.
model:
  states:
    x1: {min: 0}
    x2: {min: 0}
    x3: {min: 0}
    x4: {min: 0}
    x5: {min: 0}
    x6: {min: 0}
    x7: {min: 0}
    x8: {min: 0}
  parameters: {r: 1, D: 0.2, E: 0.5}
  equations:
    x1: r*x1*(1 - x1/11) + D*(x2 - x1) - E*x1
    x2: r*x2*(1 - x2/9) + D*(x1 - x2 + x3 - x2)
    x3: r*x3*(1 - x3/12) + D*(x2 - x3 + x4 - x3) - E*x3
    x4: r*x4*(1 - x4/10) + D*(x3 - x4 + x5 - x4)
    x5: r*x5*(1 - x5/8) + D*(x4 - x5 + x6 - x5) - E*x5
    x6: r*x6*(1 - x6/11) + D*(x5 - x6 + x7 - x6)
    x7: r*x7*(1 - x7/9) + D*(x6 - x7 + x8 - x7) - E*x7
    x8: r*x8*(1 - x8/12) + D*(x7 - x8)
grid:
  E: {from: 0, to: 4, points: 100}
  D: {from: 0.01, to: 3, points: 100}
continuation: []
curves: []
