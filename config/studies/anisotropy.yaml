title: A long, thin target
description: >
  Steps must fit the narrow direction, so the long one is crossed by slow diffusion. An adaptive
  walk learns the shape during burn-in, and does not mind the ratio.
target:
  variables: [long, narrow]
  log_density: -((long / ratio)**2 + narrow**2) / 2
  constants: {ratio: 1}
quantities:
  mean: long / ratio
samplers:
  walk: {method: random_walk, scale: 2}
  adaptive: {method: random_walk, adapt: true}
start:
  long: normal(0, ratio)
  narrow: normal(0, 1)
burn_in: 2000
lengths: [10000, 100000]
replicates: 256
sweep:
  target.constants.ratio: [4, 8, 16, 32]
