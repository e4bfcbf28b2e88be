# Table VIII. α and the upper end of h are illegible in our copy, so both come from Table VI.
experiments:
  - name: random
    base: {demand: additive, alpha: 27}
    n: 1000
    seed: 0
    draw:
      beta: U(2.5, 4.5)
      mu: U(3, 6)
      K: U(35, 60)
      c: U(2, 4)
      L: U(1, 4)
      h: U(0.1, 0.3)
      b: U(2.5, 5)
