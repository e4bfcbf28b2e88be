name: costs
base: p0
grid:
  K: {from: 20, to: 80, steps: 3}
  h: [0.1, 0.3]
