# To repeat this run, give this file to `rqprice sweep`.
version: 0.5.0
experiments:
- name: additive-draws
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0}
  n: 1024
  sampling: sobol
  sensitivity: true
  draw: {beta: 'U(2.5, 4.5)', mu: 'U(3.0, 6.0)', order_cost: 'U(35.0, 60.0)', unit_cost: 'U(2.0,
      4.0)', lead_time: 'U(1.0, 4.0)', holding_cost: 'U(0.1, 0.3)', shortage_cost: 'U(2.5,
      5.0)'}
- name: multiplicative-draws
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0}
  n: 1024
  sampling: sobol
  sensitivity: true
  draw: {beta: 'U(1.6, 2.4)', mu: 'U(25.0, 45.0)', order_cost: 'U(35.0, 55.0)', unit_cost: 'U(2.0,
      4.0)', lead_time: 'U(1.0, 5.0)', holding_cost: 'U(0.1, 0.3)', shortage_cost: 'U(2.5,
      4.5)'}
