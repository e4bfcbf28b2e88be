# When is it worth choosing the price and the stock together? docs/methods/reproduction.md has the answer.
experiments:
  - name: additive-draws # Table VIII.
    base: {demand: additive, alpha: 27}
    n: 1024
    sampling: sobol
    sensitivity: true
    draw:
      beta: U(2.5, 4.5)
      mu: U(3, 6)
      K: U(35, 60)
      c: U(2, 4)
      L: U(1, 4)
      h: U(0.1, 0.3)
      b: U(2.5, 5)

  - name: multiplicative-draws # The paper has no such study, so these span the values of Table IX.
    base: {demand: multiplicative, alpha: 27}
    n: 1024
    sampling: sobol
    sensitivity: true
    draw:
      beta: U(1.6, 2.4)
      mu: U(25, 45)
      K: U(35, 55)
      c: U(2, 4)
      L: U(1, 5)
      h: U(0.1, 0.3)
      b: U(2.5, 4.5)
