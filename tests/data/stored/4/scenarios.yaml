experiments:
  - name: additive
    base: {demand: additive, alpha: 27, beta: 3.5, mu: 4.5, K: 45, c: 3, L: 3, h: 0.2, b: 3.5}
    vary:             # One field at a time: P0 is the base, then P1, P2, ...
      beta: [2.5, 3, 4]
  - name: packs
    base: p0
    model: realized   # Or method, algorithm, and `realized: true`.
    grid:             # Every combination.
      pack_size: [12, 48]
      K: [35, 55]
  - name: study
    base: p0
    n: 200
    seed: 1
    draw:
      beta: U(2.5, 4.5)
