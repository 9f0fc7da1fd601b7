title: The size of a step
description: >
  On a standard normal, short steps are accepted but go nowhere, and long ones are refused.
target:
  variables: [x]
  log_density: -x**2 / 2
samplers:
  walk: {method: random_walk}
start:
  x: normal(0, 1)
lengths: [1000, 10000]
replicates: 1000
sweep:
  samplers.walk.scale: [0.2, 0.4, 0.8, 1.2, 1.7, 2.4, 3.4, 5, 8, 16, 32]
