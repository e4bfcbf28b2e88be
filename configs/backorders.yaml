# The paper's 58 scenarios under lost sales, and again under backorders.
experiments:
  - &additive
    name: additive-lost
    model: realized
    base: p0
    vary: &changes
      beta: [2.5, 3, 4, 4.5]
      mu: [3.5, 4, 5, 5.5]
      K: [35, 40, 50, 55]
      c: [2, 2.5, 3.5, 4]
      L: [1, 2, 4, 5]
      h: [0.1, 0.15, 0.25, 0.3]
      b: [2.5, 3, 4, 4.5]

  - &multiplicative
    name: multiplicative-lost
    model: realized
    base: p0-multiplicative
    vary:
      <<: *changes
      beta: [1.6, 1.8, 2.2, 2.4]
      mu: [25, 30, 40, 45]

  - <<: *additive
    name: additive-backordered
    base: {base: p0, unmet: backordered}

  - <<: *multiplicative
    name: multiplicative-backordered
    base: {base: p0-multiplicative, unmet: backordered}
