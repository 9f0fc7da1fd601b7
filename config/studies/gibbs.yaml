title: A joint law known only through its conditionals
description: >
  Karandikar's pair: each of X and Y is normal given the other, with 0.3 times it as mean and
  variance 4. That fixes the joint law, with variance 4 / 0.91 and correlation 0.3, whether the
  sweep goes in one order, in either at the toss of a coin, or a random coordinate at a time.
  Written as Metropolis–Hastings, the same draws are always accepted.
target:
  variables: [x, y]
  log_density: -(x**2 - 0.6 * x * y + y**2) / 8  # used only by the last sampler, and for the truth
quantities:
  variance: x**2
  covariance: x * y
samplers:
  fixed_order: &gibbs
    method: gibbs
    conditionals:
      x: normal(0.3 * y, 2)
      y: normal(0.3 * x, 2)
  either_order:
    method: mixture
    of:
      - {<<: *gibbs, order: [x, y]}
      - {<<: *gibbs, order: [y, x]}
  random_coordinate: {<<: *gibbs, scan: random}
  as_hastings:
    method: cycle
    of:
      - {method: metropolis_hastings, proposal: {x: "normal(0.3 * y, 2)"}}
      - {method: metropolis_hastings, proposal: {y: "normal(0.3 * x, 2)"}}
start: {x: 0, y: 0}
burn_in: 100
lengths: [100, 1000, 10000]
replicates: 512
