# To repeat this run, give this file to `rqprice sweep`.
version: 0.5.0
experiments:
- name: quadratic
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base:
    demand: multiplicative
    mu: 35.0
    order_cost: 45.0
    unit_cost: 3.0
    lead_time: 3.0
    holding_cost: 0.2
    shortage_cost: 3.5
    curve: y0 * (1 + p0 / (2 * markup) * (1 - (p / p0) ** 2))
    parameters: {p0: 6.0, y0: 0.75, markup: 3.0}
  vary:
    mu: [25.0, 30.0, 40.0, 45.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: linear
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base:
    demand: multiplicative
    mu: 35.0
    order_cost: 45.0
    unit_cost: 3.0
    lead_time: 3.0
    holding_cost: 0.2
    shortage_cost: 3.5
    curve: y0 * (1 - (p - p0) / markup)
    parameters: {p0: 6.0, y0: 0.75, markup: 3.0}
  vary:
    mu: [25.0, 30.0, 40.0, 45.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: logit-half
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base:
    demand: multiplicative
    mu: 35.0
    order_cost: 45.0
    unit_cost: 3.0
    lead_time: 3.0
    holding_cost: 0.2
    shortage_cost: 3.5
    curve: 2 * y0 / (1 + exp(2 * (p - p0) / markup))
    parameters: {p0: 6.0, y0: 0.75, markup: 3.0}
  vary:
    mu: [25.0, 30.0, 40.0, 45.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: logit-fifth
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base:
    demand: multiplicative
    mu: 35.0
    order_cost: 45.0
    unit_cost: 3.0
    lead_time: 3.0
    holding_cost: 0.2
    shortage_cost: 3.5
    curve: 5 * y0 / (1 + 4 * exp(1.25 * (p - p0) / markup))
    parameters: {p0: 6.0, y0: 0.75, markup: 3.0}
  vary:
    mu: [25.0, 30.0, 40.0, 45.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: exponential
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base:
    demand: multiplicative
    mu: 35.0
    order_cost: 45.0
    unit_cost: 3.0
    lead_time: 3.0
    holding_cost: 0.2
    shortage_cost: 3.5
    curve: y0 * exp(-(p - p0) / markup)
    parameters: {p0: 6.0, y0: 0.75, markup: 3.0}
  vary:
    mu: [25.0, 30.0, 40.0, 45.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
- name: power
  model: paper
  method: both
  algorithm: fast
  realized: false
  pricing: constant
  seed: 0
  base:
    demand: multiplicative
    mu: 35.0
    order_cost: 45.0
    unit_cost: 3.0
    lead_time: 3.0
    holding_cost: 0.2
    shortage_cost: 3.5
    curve: y0 * (p / p0) ** (-p0 / markup)
    parameters: {p0: 6.0, y0: 0.75, markup: 3.0}
  vary:
    mu: [25.0, 30.0, 40.0, 45.0]
    order_cost: [35.0, 40.0, 50.0, 55.0]
    lead_time: [1.0, 2.0, 4.0, 5.0]
    holding_cost: [0.1, 0.15, 0.25, 0.3]
    shortage_cost: [2.5, 3.0, 4.0, 4.5]
