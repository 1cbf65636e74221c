# The tax on the predator against prey growth. The fishery is stable only at high taxes.
model: reserve-two-efforts
grid:
  tau2: {from: 1.8, to: 2.25, points: 300}
  r1: {from: 0.5, to: 10, points: 300}
outputs: [rent]
