# To repeat this run, give this file to `rqprice sweep`.
version: 0.4.0
experiments:
- name: study
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 1
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  n: 20
  sampling: latin
  sensitivity: false
  draw:
    beta: N(3.5, 0.3)
    curve: [linear]
    noise: [poisson]
    order_cost: [35.0, 55.0]
