# Eight competitors, three of them fished: 256 faces.
model:
  states:
    N1: {min: 0, initial: 0.2}
    N2: {min: 0, initial: 0.2}
    N3: {min: 0, initial: 0.2}
    N4: {min: 0, initial: 0.2}
    N5: {min: 0, initial: 0.2}
    N6: {min: 0, initial: 0.2}
    N7: {min: 0, initial: 0.2}
    N8: {min: 0, initial: 0.2}
  parameters: {s: 1, E: 0.1}
  definitions:
    catch: E*(N1 + N2 + N3)
  equations:
    N1: N1*(1.04*(1 - N1 - s*(1.09*N2 + 0.35*N3 + 0.87*N4 + 0.96*N5 + 0.43*N6 + 0.48*N7 + 0.41*N8)) - E)
    N2: N2*(0.66*(1 - N2 - s*(0.12*N1 + 0.27*N3 + 0.28*N4 + 0.2*N5 + 0.21*N6 + 0.9*N7 + 0.47*N8)) - E)
    N3: N3*(1.24*(1 - N3 - s*(0.28*N1 + 0.65*N2 + 0.71*N4 + 1.0*N5 + 0.17*N6 + 0.41*N7 + 0.31*N8)) - E)
    N4: N4*(0.89*(1 - N4 - s*(0.02*N1 + 0.2*N2 + 0.43*N3 + 0.68*N5 + 0.5*N6 + 0.67*N7 + 0.25*N8)))
    N5: N5*(0.85*(1 - N5 - s*(0.15*N1 + 0.36*N2 + 0.11*N3 + 0.4*N4 + 0.79*N6 + 0.95*N7 + 0.06*N8)))
    N6: N6*(1.4*(1 - N6 - s*(1.05*N1 + 0.79*N2 + 1.09*N3 + 0.13*N4 + 0.41*N5 + 0.82*N7 + 0.34*N8)))
    N7: N7*(1.14*(1 - N7 - s*(0.49*N1 + 0.3*N2 + 0.49*N3 + 0.56*N4 + 0.62*N5 + 0.77*N6 + 0.69*N8)))
    N8: N8*(1.19*(1 - N8 - s*(0.1*N1 + 0.67*N2 + 0.5*N3 + 0.15*N4 + 0.28*N5 + 0.07*N6 + 0.41*N7)))
grid:
  E: {from: 0, to: 1, points: 100}
  s: {from: 0.2, to: 2, points: 100}
continuation: []
curves: []
