title: The size of a step in 40 dimensions
description: The same trade in many dimensions, where the best steps are refused more often.
target:
  variables:
    z: {size: 40}
  log_density: -sum(z**2) / 2
quantities:
  average: sum(z) / 40
  z: z
truth: {average: 0, z: 0}
samplers:
  walk: {method: random_walk}
start:
  z: normal(0, 1)
lengths: [20000]
replicates: 128
sweep:
  samplers.walk.scale: [0.12, 0.2, 0.26, 0.32, 0.38, 0.44, 0.52, 0.62]
