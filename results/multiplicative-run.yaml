# To repeat this run, give this file to `rqprice sweep`.
version: 0.5.0
experiments:
- name: multiplicative
  model: paper
  method: both
  algorithm: paper
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  vary:
    beta: [1.6, 1.8, 2.2, 2.4]
    mu: [25.0, 30.0, 40.0, 45.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    unit_cost: [2.0, 2.5, 3.5, 4.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
