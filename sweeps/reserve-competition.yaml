# Which fisheries stay open, for each pair of taxes?
model: reserve-competition
grid:
  tau1: {from: 0, to: 3, points: 300}
  tau2: {from: 0, to: 2.25, points: 300}
outputs: [rent, tax_revenue]
