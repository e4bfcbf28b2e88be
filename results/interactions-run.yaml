# To repeat this run, give this file to `rqprice sweep`.
version: 0.5.0
experiments:
- name: additive-z-p
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_z: 15.0}
  grid:
    fixed_price: {from: 4.0, to: 7.5, steps: 8, scale: linear}
- name: additive-z-Q
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_z: 15.0}
  vary:
    max_order: [20.0, 35.0, 50.0]
    min_order: [90.0, 120.0, 160.0]
- name: additive-Q-p
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, min_order: 67.0, max_order: 67.0}
  grid:
    fixed_price: {from: 4.0, to: 7.5, steps: 8, scale: linear}
- name: additive-Q-z
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, min_order: 67.0, max_order: 67.0}
  grid:
    fixed_z: {from: 6.0, to: 27.0, steps: 8, scale: linear}
- name: additive-p-z
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_price: 6.4}
  grid:
    fixed_z: {from: 6.0, to: 27.0, steps: 8, scale: linear}
- name: additive-p-Q
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: additive, alpha: 27.0, beta: 3.5, mu: 4.5, order_cost: 45.0, unit_cost: 3.0,
    lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_price: 6.4}
  vary:
    max_order: [20.0, 35.0, 50.0]
    min_order: [90.0, 120.0, 160.0]
- name: multiplicative-z-p
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_z: 113.0}
  grid:
    fixed_price: {from: 4.0, to: 11.0, steps: 8, scale: linear}
- name: multiplicative-z-Q
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_z: 113.0}
  vary:
    max_order: [30.0, 50.0, 70.0]
    min_order: [120.0, 160.0, 220.0]
- name: multiplicative-Q-p
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, min_order: 93.0,
    max_order: 93.0}
  grid:
    fixed_price: {from: 4.0, to: 11.0, steps: 8, scale: linear}
- name: multiplicative-Q-z
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, min_order: 93.0,
    max_order: 93.0}
  grid:
    fixed_z: {from: 92.0, to: 141.0, steps: 8, scale: linear}
- name: multiplicative-p-z
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_price: 7.2}
  grid:
    fixed_z: {from: 92.0, to: 141.0, steps: 8, scale: linear}
- name: multiplicative-p-Q
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base: {demand: multiplicative, alpha: 27.0, beta: 2.0, mu: 35.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5, fixed_price: 7.2}
  vary:
    max_order: [30.0, 50.0, 70.0]
    min_order: [120.0, 160.0, 220.0]
