# The tax that maximises discounted rent: against the discount rate, and against prey growth.
model: taxed-predator
optimize:
  - {name: discount, controls: {tau1: [0, 0.69]}, maximize: rent, discount: {from: 0, to: 1, points: 41}}
  - {name: growth, controls: {tau1: [0, 0.69]}, maximize: rent, discount: 0.05, over: {r1: {from: 2, to: 8, points: 31}}}
