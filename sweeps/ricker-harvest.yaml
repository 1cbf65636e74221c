# Ricker's (1954) stock in yearly steps. Harvest calms its booms and busts, and then wipes it out.
model:
  name: ricker-harvest
  states:
    x: {min: 0, initial: 5, label: spawners}
  parameters:
    r: {value: 3, label: growth rate}
    K: {value: 10, label: unfished stock}
    h: {value: 0.7, label: share caught}
  definitions:
    recruits: x*exp(r*(1 - x/K))
  updates:
    x: (1 - h)*recruits
  names:
    extinct: []
    fished stock: [x]
grid:
  h: {from: 0, to: 0.99, points: 300}
  r: {from: 0.5, to: 3.5, points: 300}
outputs: {catch: h*recruits}
continuation:
  - {parameter: h, cycles: true}
curves:
  - {parameters: {h: [0, 0.99], r: [0.5, 3.5]}, cycles: true}
orbit_diagrams:
  - {name: harvest, parameter: h, points: 500}
