# The Hopf, fold and branch-point curves of three planes, and the cycles born along the tax.
model: taxed-predator
grid:
  tau1: {from: -0.5, to: 0.69, points: 300}
  r1: {from: 0.5, to: 8, points: 300}
outputs: [rent, tax_revenue]
continuation:
  - {parameter: tau1, range: [-1.5, 0.69], cycles: true}
curves:
  - {parameters: {tau1: [-0.5, 0.69], r1: [0.5, 8]}}
  - {parameters: {p1: [0.1, 6], r1: [0.5, 8]}}
  - {parameters: {p1: [0.1, 6], K2: [0.1, 100]}}
