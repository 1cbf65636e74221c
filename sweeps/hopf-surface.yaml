# The Hopf surface in tax, prey growth and predator capacity: a plane of curves for each capacity.
model: taxed-predator
curves:
  - parameters: {tau1: [0, 0.69], r1: [0.5, 8]}
    over: {K2: {from: 2, to: 200, points: 40, scale: log}}
