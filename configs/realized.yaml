# The paper's 58 scenarios again: what each policy claims, what it earns, and the most to be had.
experiments:
  - name: additive-earned
    realized: true
    base: p0
    vary: &additive
      beta: [2.5, 3, 4, 4.5]
      mu: [3.5, 4, 5, 5.5]
      K: [35, 40, 50, 55]
      c: [2, 2.5, 3.5, 4]
      L: [1, 2, 4, 5]
      h: [0.1, 0.15, 0.25, 0.3]
      b: [2.5, 3, 4, 4.5]

  - name: multiplicative-earned # Off the paper's grid.
    realized: true
    base: p0-multiplicative
    vary:
      <<: *additive
      beta: [1.6, 1.8, 2.2, 2.4]
      mu: [25, 30, 40, 45]
