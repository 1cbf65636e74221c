# Maynard Smith's map with a harvested prey.
model:
  states: {x: {min: 0}, y: {min: 0}}
  parameters: {a: 3.4, b: 2.5, h: 0.2}
  updates:
    x: a*x*(1 - x) - x*y - h*x
    y: b*x*y
grid:
  a: {from: 1, to: 4.5, points: 1000}
  b: {from: 1, to: 4, points: 1000}
continuation: []
curves: []
