# Open access under a tax on landings, where boats enter and leave by the profit of a time `tau` ago. A slow fleet
# overshoots, and the fishery swings between boom and bust. A higher tax lets it bear a longer delay.
model:
  name: delayed-fleet
  states:
    x: {min: 0, initial: 8, label: stock}
    E: {min: 0, initial: 0.5, label: effort}
  parameters:
    r: {value: 1, label: growth rate}
    K: {value: 10, label: carrying capacity}
    q: {value: 0.5, label: catchability}
    p: {value: 3, label: price}
    tax: {value: 1, label: tax on landings}
    c: {value: 4, label: cost of effort}
    lam: {value: 0.2, label: mobility of the fleet}
    tau: {value: 1.5, label: delay of the fleet}
  definitions:
    profit: (p - tax)*q*x - c
  equations:
    x: r*x*(1 - x/K) - q*E*x
    E: lam*profit(t - tau)*E
  names:
    fishery: [x, E]
    unfished: [x]
grid:
  tax: {from: 0, to: 2.5, points: 200}
  tau: {from: 0, to: 12, points: 200}
outputs: {revenue: tax*q*E*x}
simulate:
  - {until: 120}
orbit_diagrams:
  - {parameter: tau, range: [0, 3], points: 60}
