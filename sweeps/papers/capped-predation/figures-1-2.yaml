# Figures 1 and 2: time series and phase portrait of the approach to P* at m = 0.4.
model: capped-predation
outputs: [H1, H3]
simulate:
  - {name: approach, initial: {x: 7, y: 15, E: 5}, until: 150, samples: 6001}
