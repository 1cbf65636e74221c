# Figure 5 and the last four rows of Table 2: Hopf curves and their generalized Hopf points.
model: taxed-predator
curves:
  - {name: a, parameters: {tau1: [-0.5, 0.69], r1: [0.5, 8]}}
  - {name: b, parameters: {p1: [0.1, 6], r1: [0.5, 8]}}
  - {name: c, parameters: {p1: [0.1, 6], K2: [0.1, 5]}}
