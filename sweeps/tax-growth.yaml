# For which tax and prey growth rate do prey, predator and fishery coexist?
model: taxed-predator
grid:
  tau1: {from: 0, to: 0.65, points: 1000}
  r1: {from: 0.5, to: 8, points: 1000}
