# A stock with an Allee effect, and a fleet that follows its profit. The separatrix parts collapse from a lasting cycle.
model:
  name: open-access
  states:
    x: {min: 0, label: stock}
    E: {min: 0, label: fishing effort}
  parameters: {r: 4, A: 0.2, eta: 1, c: 0.585}
  equations:
    x: r*x*(x - A)*(1 - x) - E*x
    E: eta*E*(x - c)
portraits:
  - {name: allee, box: {x: [0, 1.1], E: [0, 1.2]}}
basins:
  - {name: collapse, box: {x: [0, 1.1], E: [0, 1.2]}, points: 200}
