# To repeat this run, give this file to `rqprice sweep`.
version: 0.5.0
experiments:
- name: additive-suppliers
  model: realized
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  vary:
    review_period: [1.0, 2.0, 4.0]
    lead_time_sd: [0.5, 1.0, 2.0]
    price_breaks: ['100: 2.85', '100: 2.7', '100: 2.7; 200: 2.25']
- name: multiplicative-suppliers
  model: realized
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  vary:
    review_period: [1.0, 2.0, 4.0]
    lead_time_sd: [0.5, 1.0, 2.0]
    price_breaks: ['100: 2.85', '100: 2.7', '100: 2.7; 200: 2.25']
