# The share of the stock open to fishing against prey growth, with a trajectory at the base point.
model: capped-predation
grid:
  m: {from: 0.02, to: 1, points: 300}
  r: {from: 1, to: 20, points: 300}
simulate:
  - {initial: {x: 0.6, y: 4, E: 2}, until: 60, samples: 6001}
