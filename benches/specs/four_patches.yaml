# Prey and predators in four patches, two of them reserves.
model:
  states:
    x1: {min: 0, initial: 1}
    x2: {min: 0, initial: 1}
    x3: {min: 0, initial: 1}
    x4: {min: 0, initial: 1}
    y1: {min: 0, initial: 1}
    y2: {min: 0, initial: 1}
    y3: {min: 0, initial: 1}
    y4: {min: 0, initial: 1}
  parameters: {r: 1, D: 0.2, E: 0.5, q: 1, p: 5, c: 2, a: 1, b: 3, e: 0.5, d: 0.25, Dy: 0.05, K1: 11, K2: 9, K3: 12, K4: 10}
  definitions:
    catch: q*E*(x1 + x3)
    rent: p*catch - c*E*2
  equations:
    x1: r*x1*(1 - x1/K1) + D*(x2 - x1) - a*x1*y1/(b + x1) - q*E*x1
    x2: r*x2*(1 - x2/K2) + D*(x1 - x2 + x3 - x2) - a*x2*y2/(b + x2)
    x3: r*x3*(1 - x3/K3) + D*(x2 - x3 + x4 - x3) - a*x3*y3/(b + x3) - q*E*x3
    x4: r*x4*(1 - x4/K4) + D*(x3 - x4) - a*x4*y4/(b + x4)
    y1: e*a*x1*y1/(b + x1) - d*y1 + Dy*(y2 - y1)
    y2: e*a*x2*y2/(b + x2) - d*y2 + Dy*(y1 - y2 + y3 - y2)
    y3: e*a*x3*y3/(b + x3) - d*y3 + Dy*(y2 - y3 + y4 - y3)
    y4: e*a*x4*y4/(b + x4) - d*y4 + Dy*(y3 - y4)
grid:
  E: {from: 0, to: 4, points: 100}
  D: {from: 0.01, to: 3, points: 100}
continuation: []
curves: []
