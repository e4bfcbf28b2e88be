# The paper's Tables II and IV: one decision is held near its optimum, a second is moved, and the
# third is optimised. An experiment's name gives the demand, the held decision and the moved one.
# Q is moved below its optimum by max_order, and above it by min_order.
experiments:
  # Additive demand.
  - name: additive-z-p
    base: {base: p0, fixed_z: 15}
    grid: {fixed_price: &additive-prices {from: 4, to: 7.5, steps: 8}}
  - name: additive-z-Q
    base: {base: p0, fixed_z: 15}
    vary: &additive-quantities {max_order: [20, 35, 50], min_order: [90, 120, 160]}
  - name: additive-Q-p
    base: {base: p0, min_order: 67, max_order: 67}
    grid: {fixed_price: *additive-prices}
  - name: additive-Q-z
    base: {base: p0, min_order: 67, max_order: 67}
    grid: {fixed_z: &additive-levels {from: 6, to: 27, steps: 8}}
  - name: additive-p-z
    base: {base: p0, fixed_price: 6.4}
    grid: {fixed_z: *additive-levels}
  - name: additive-p-Q
    base: {base: p0, fixed_price: 6.4}
    vary: *additive-quantities

  # Multiplicative demand.
  - name: multiplicative-z-p
    base: {base: p0-multiplicative, fixed_z: 113}
    grid: {fixed_price: &multiplicative-prices {from: 4, to: 11, steps: 8}}
  - name: multiplicative-z-Q
    base: {base: p0-multiplicative, fixed_z: 113}
    vary: &multiplicative-quantities {max_order: [30, 50, 70], min_order: [120, 160, 220]}
  - name: multiplicative-Q-p
    base: {base: p0-multiplicative, min_order: 93, max_order: 93}
    grid: {fixed_price: *multiplicative-prices}
  - name: multiplicative-Q-z
    base: {base: p0-multiplicative, min_order: 93, max_order: 93}
    grid: {fixed_z: &multiplicative-levels {from: 92, to: 141, steps: 8}}
  - name: multiplicative-p-z
    base: {base: p0-multiplicative, fixed_price: 7.2}
    grid: {fixed_z: *multiplicative-levels}
  - name: multiplicative-p-Q
    base: {base: p0-multiplicative, fixed_price: 7.2}
    vary: *multiplicative-quantities
