# The Bogdanov-Takens normal form. For b2 < 0, a stable cycle is born at b1 = 0 and ends in a homoclinic orbit.
model:
  states: [x, y]
  parameters: {b1: 0.0, b2: -0.5}
  equations:
    x: y
    y: b1 + b2*x + x^2 - x*y
