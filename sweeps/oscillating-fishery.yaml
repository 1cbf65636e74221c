# The tax-growth plane with its fold of cycles, which leaves the generalized Hopf point. Cycles exist up to that curve.
# They are born on a saddle and are unstable, so a simulation does not settle on them.
model: taxed-predator
grid:
  tau1: {from: 0, to: 0.65, points: 300}
  r1: {from: 0.5, to: 8, points: 300}
continuation:
  - {parameter: tau1, cycles: true, at: [0.1, 0.45]}
curves:
  - {parameters: {tau1: [0, 0.65], r1: [0.5, 8]}, cycles: true}
