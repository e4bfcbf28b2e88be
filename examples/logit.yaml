name: logit
base:
  demand: multiplicative
  curve: alpha / (1 + exp(beta * (p - midpoint)))
  parameters: {midpoint: 6.5}
  lead_time_noise: lognorm(s=0.3, scale=mu * L)
  alpha: 1
  beta: 1.2
  mu: 35
  K: 45
  c: 3
  L: 3
  h: 0.2
  b: 3.5
vary:
  midpoint: [6, 7, 8]
