# Figure 4 and the p1 rows of Table 2: equilibria (a to c) and limit cycles (d) against the price.
model: taxed-predator
continuation:
  - {name: price, parameter: p1, range: [0.1, 6], cycles: true}
