# How the gain of joint over sequential changes with the supplier's terms, in the paper's base cases.
experiments:
  - name: additive-suppliers
    model: realized
    base: p0
    vary: &terms
      review_period: [1, 2, 4]
      lead_time_sd: [0.5, 1, 2]
      price_breaks: ["100: 2.85", "100: 2.7", "100: 2.7; 200: 2.25"]

  - name: multiplicative-suppliers
    model: realized
    base: p0-multiplicative
    vary: *terms
