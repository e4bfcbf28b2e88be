# To repeat this run, give this file to `rqprice sweep`.
version: 0.5.0
experiments:
- name: additive-two-price
  model: realized
  method: joint
  algorithm: fast
  realized: false
  pricing: two-price
  seed: 0
  base: {demand: counts, curve: linear, alpha: 31.5, beta: 3.5, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  vary:
    beta: [2.5, 3.0, 4.0, 4.5]
    alpha: [30.5, 31.0, 32.0, 32.5]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    unit_cost: [2.0, 2.5, 3.5, 4.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: multiplicative-two-price
  model: realized
  method: joint
  algorithm: fast
  realized: false
  pricing: two-price
  seed: 0
  base: {demand: counts, curve: power, alpha: 945.0, beta: 2.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  vary:
    beta: [1.6, 1.8, 2.2, 2.4]
    alpha: [675.0, 810.0, 1080.0, 1215.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    unit_cost: [2.0, 2.5, 3.5, 4.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: additive-dynamic
  model: realized
  method: joint
  algorithm: fast
  realized: false
  pricing: dynamic
  seed: 0
  base: {demand: counts, curve: linear, alpha: 31.5, beta: 3.5, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  vary:
    beta: [2.5, 3.0, 4.0, 4.5]
    alpha: [30.5, 31.0, 32.0, 32.5]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    unit_cost: [2.0, 2.5, 3.5, 4.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: multiplicative-dynamic
  model: realized
  method: joint
  algorithm: fast
  realized: false
  pricing: dynamic
  seed: 0
  base: {demand: counts, curve: power, alpha: 945.0, beta: 2.0, order_cost: 45.0,
    unit_cost: 3.0, lead_time: 3.0, holding_cost: 0.2, shortage_cost: 3.5}
  vary:
    beta: [1.6, 1.8, 2.2, 2.4]
    alpha: [675.0, 810.0, 1080.0, 1215.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    unit_cost: [2.0, 2.5, 3.5, 4.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
