# The paper's 58 scenarios. P0 is the base; P1, P2, ... change one field each, in this order.
experiments:
  - name: additive # Tables VI and VII
    base: {demand: additive, alpha: 27, beta: 3.5, mu: 4.5, K: 45, c: 3, L: 3, h: 0.2, b: 3.5}
    vary:
      beta: [2.5, 3, 4, 4.5]
      mu: [3.5, 4, 5, 5.5]
      K: [35, 40, 50, 55]
      c: [2, 2.5, 3.5, 4]
      L: [1, 2, 4, 5]
      h: [0.1, 0.15, 0.25, 0.3]
      b: [2.5, 3, 4, 4.5]

  - name: multiplicative # Tables IX and X
    algorithm: paper # The printed figures lie on a grid. Remove this line for the exact optimum.
    base: {demand: multiplicative, alpha: 27, beta: 2, mu: 35, K: 45, c: 3, L: 3, h: 0.2, b: 3.5}
    vary:
      beta: [1.6, 1.8, 2.2, 2.4]
      mu: [25, 30, 40, 45]
      K: [35, 40, 50, 55]
      c: [2, 2.5, 3.5, 4]
      L: [1, 2, 4, 5]
      h: [0.1, 0.15, 0.25, 0.3]
      b: [2.5, 3, 4, 4.5]
