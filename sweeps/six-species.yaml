# Six competing species, three of them fished: a crowded model, with up to 64 equilibria at a point.
model:
  name: six-species
  states:
    N1: {min: 0, initial: 0.2}
    N2: {min: 0, initial: 0.2}
    N3: {min: 0, initial: 0.2}
    N4: {min: 0, initial: 0.2}
    N5: {min: 0, initial: 0.2}
    N6: {min: 0, initial: 0.2}
  parameters: {s: 1, E: 0.1}
  definitions:
    catch: E*(N1 + N2 + N3)
  equations:
    N1: N1*(1.47*(1 - N1 - s*(0.38*N2 + 0.41*N3 + 0.41*N4 + 1.09*N5 + 0.7*N6)) - E)
    N2: N2*(0.85*(1 - N2 - s*(0.74*N1 + 0.75*N3 + 0.14*N4 + 0.06*N5 + 0.94*N6)) - E)
    N3: N3*(1.41*(1 - N3 - s*(0.01*N1 + 1.08*N2 + 0.86*N4 + 0.05*N5 + 0.23*N6)) - E)
    N4: N4*(0.93*(1 - N4 - s*(0.93*N1 + 0.48*N2 + 0.69*N3 + 0.2*N5 + 0.55*N6)))
    N5: N5*(0.88*(1 - N5 - s*(0.84*N1 + 0.59*N2 + 0.12*N3 + 0.95*N4 + 0.48*N6)))
    N6: N6*(1.39*(1 - N6 - s*(0.65*N1 + 0.35*N2 + 0.46*N3 + 0.98*N4 + 0.5*N5)))
grid:
  E: {from: 0, to: 1, points: 60}
  s: {from: 0.2, to: 2, points: 60}
continuation:
  - {parameter: E, cycles: true}
