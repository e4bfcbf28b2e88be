# Does the gain depend on the shape of the demand curve? Each curve passes through the multiplicative
# base case's sequential price p0 with the same demand y0 and the same elasticity, -p0 / markup. So
# all of them have the same sequential solution, and they differ only in their curvature.
experiments:
  - &quadratic
    name: quadratic
    base: &base
      base: p0-multiplicative
      curve: y0 * (1 + p0 / (2 * markup) * (1 - (p / p0) ** 2))
      parameters: {p0: 6, y0: 0.75, markup: 3}
    vary: # Table IX's changes, except those to β and c, which would move the sequential price.
      mu: [25, 30, 40, 45]
      K: [35, 40, 50, 55]
      L: [1, 2, 4, 5]
      h: [0.1, 0.15, 0.25, 0.3]
      b: [2.5, 3, 4, 4.5]

  - <<: *quadratic
    name: linear
    base:
      <<: *base
      curve: y0 * (1 - (p - p0) / markup)

  - <<: *quadratic
    name: logit-half # Half of the market buys at p0, which is the curve's point of inflection.
    base:
      <<: *base
      curve: 2 * y0 / (1 + exp(2 * (p - p0) / markup))

  - <<: *quadratic
    name: logit-fifth # A fifth of the market buys at p0.
    base:
      <<: *base
      curve: 5 * y0 / (1 + 4 * exp(1.25 * (p - p0) / markup))

  - <<: *quadratic
    name: exponential
    base:
      <<: *base
      curve: y0 * exp(-(p - p0) / markup)

  - <<: *quadratic
    name: power # The paper's own curve.
    base:
      <<: *base
      curve: y0 * (p / p0) ** (-p0 / markup)
