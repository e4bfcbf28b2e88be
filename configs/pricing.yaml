# What a price change at low stock is worth, for the Poisson twin of each of the paper's 58 scenarios.
# A twin has the same mean demand at every price, so μ goes into α: 27 + μ, or 27·μ.
experiments:
  - &additive
    name: additive-two-price
    pricing: two-price
    model: realized
    method: joint
    base: {demand: counts, curve: linear, alpha: 31.5, beta: 3.5, K: 45, c: 3, L: 3, h: 0.2, b: 3.5}
    vary: &changes
      beta: [2.5, 3, 4, 4.5]
      alpha: [30.5, 31, 32, 32.5]
      K: [35, 40, 50, 55]
      c: [2, 2.5, 3.5, 4]
      L: [1, 2, 4, 5]
      h: [0.1, 0.15, 0.25, 0.3]
      b: [2.5, 3, 4, 4.5]

  - &multiplicative
    <<: *additive
    name: multiplicative-two-price
    base: {demand: counts, curve: power, alpha: 945, beta: 2, K: 45, c: 3, L: 3, h: 0.2, b: 3.5}
    vary:
      <<: *changes
      beta: [1.6, 1.8, 2.2, 2.4]
      alpha: [675, 810, 1080, 1215]

  - {<<: *additive, name: additive-dynamic, pricing: dynamic}
  - {<<: *multiplicative, name: multiplicative-dynamic, pricing: dynamic}
