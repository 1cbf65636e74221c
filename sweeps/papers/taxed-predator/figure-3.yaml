# Figure 3 and the tau1 rows of Table 2: equilibria (a to c) and limit cycles (d) against the tax.
model: taxed-predator
continuation:
  - {name: tax, parameter: tau1, range: [0, 0.69], cycles: true}
