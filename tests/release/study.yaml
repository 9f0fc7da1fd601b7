target:
  variables: [x]
  log_density: -(x - 1)**2 / 2
samplers:
  walk: {method: random_walk}
  weights: {method: importance, proposal: {x: "normal(0, 2)"}}
burn_in: 50
lengths: [50, 200]
replicates: 10
sweep:
  samplers.walk.scale: [1, 2.4]
tolerance: {x: 0.05}
