# Open access under a tax, with a fleet that reacts to the stock of a time `tau` ago.
model:
  states: {x: {min: 0}, E: {min: 0}}
  parameters: {r: 1, K: 10, q: 0.5, p: 3, tax: 1, c: 4, lam: 0.2, tau: 0.2}
  equations:
    x: r*x*(1 - x/K) - q*E*x
    E: lam*((p - tax)*q*x(t - tau) - c)*E
grid:
  tax: {from: 0, to: 2.5, points: 300}
  tau: {from: 0.05, to: 5, points: 300}
continuation: []
curves: []
