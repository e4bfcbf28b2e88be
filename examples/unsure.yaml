name: unsure
base: p0
sampling: sobol
n: 1024
draw:
  beta: N(3.5, 0.3)
  K: Tri(30, 45, 70)
  h: LogN(0.2, 0.25)
  L: [1, 2, 4]
