# Figures 1 to 5: each run starts with only the states of P1 to P5 present.
# The paper prints no parameter values, so these are the model's defaults.
model: reserve-two-efforts
simulate:
  - {name: figure-1, initial: {x: 10, y: 10, z: 0, E1: 0, E2: 0}, until: 10}
  - {name: figure-2, initial: {x: 10, y: 10, z: 10, E1: 0, E2: 0}, until: 100}
  - {name: figure-3, initial: {x: 10, y: 10, z: 0, E1: 10, E2: 0}, until: 30}
  - {name: figure-4, initial: {x: 10, y: 10, z: 10, E1: 0, E2: 10}, until: 200, samples: 2001}
  - {name: figure-5, initial: {x: 10, y: 10, z: 10, E1: 10, E2: 10}, until: 200, samples: 2001}
