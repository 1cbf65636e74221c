# Figures 6 and 7: time series for several n1 and n2, with the other values of Figure 5.
# The paper's text gives no values for n1 and n2, so these are this project's own.
model: reserve-competition
simulate:
  - {name: figure-6, over: {n1: [0.1, 0.5, 0.9]}, until: 100, samples: 2001}
  - {name: figure-7, over: {n2: [0.1, 0.3, 0.9]}, until: 100, samples: 2001}
