# A stock that grows fastest in spring, and whose fishery is closed for the first part of each year. The catch saturates,
# so a short season can make the stock collapse. `catch` is the mean over the year.
model:
  name: closed-season
  period: 1
  states:
    x: {min: 0, initial: 8, label: stock}
  parameters:
    r: {value: 1.5, label: growth rate}
    K: {value: 10, label: carrying capacity}
    half: {value: 3, label: stock at half the greatest catch}
    E: {value: 6, label: effort}
    closed: {value: 0.3, label: closed share of the year}
  definitions:
    growth: r*(1 + 0.8*sin(2*pi*t))
    caught: if(mod(t, 1) < closed, 0, E*x/(half + x))
  equations:
    x: growth*x*(1 - x/K) - caught
  names:
    collapsed: []
    fished stock: [x]
grid:
  E: {from: 0, to: 20, points: 100}
  closed: {from: 0, to: 0.8, points: 100}
outputs: {catch: caught}
simulate:
  - {until: 8}
