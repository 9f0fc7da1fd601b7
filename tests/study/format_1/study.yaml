title: A stored study
target:
  variables:
    x:
      lower: 0
  log_density: (shape - 1) * log(x) - x
  constants:
    shape: 3
samplers:
  walk:
    method: random_walk
    adapt: true
  weighted:
    method: importance
    proposal:
      x: gamma(2, 0.5)
burn_in: 100
lengths:
- 10
- 100
replicates: 3
tolerance:
  x: '0.1'
sweep:
  samplers.walk.step:
  - normal
  - laplace
seed: 2026
