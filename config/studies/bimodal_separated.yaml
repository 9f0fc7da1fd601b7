title: Modes too far apart for a walk
description: >
  With the second mode at 30 the walk never leaves the first, and its own error bars give no sign
  of it. Tempering runs the same walk on flattened copies of the target, which do cross.
target:
  variables: [x]
  log_density: logaddexp(-(x - 4)**2 / 8, -(x - 30)**2 / 8)
quantities:
  mean: x
samplers:
  walk: &walk {method: random_walk, step: laplace, scale: 1}
  jump: &jump
    method: independence
    proposal:
      x: normal(10, 10)
  hybrid: {method: mixture, of: [*walk, *jump]}
  tempering: {method: tempering, temperatures: [1, 4, 16, 64], sampler: *walk}
start:
  x: laplace(0, 1)
burn_in: 5000
thin: 10
lengths: [100, 1000, 10000]
replicates: 256
tolerance: {mean: 0.2}
