title: A first Metropolis chain
description: >
  Odette's E y² under a density proportional to y³ sin(y⁴) cos(y⁵) on [0, 1]. Steps of sd 1 mostly
  land outside, so the chain stands still for long spells.
target:
  variables:
    y: {lower: 0, upper: 1}
  density: y**3 * sin(y**4) * cos(y**5)
quantities:
  square: y**2
samplers:
  walk: {method: random_walk, scale: 1}
start:
  y: uniform(0, 1)
burn_in: 1000
lengths: [100, 300, 1000, 3000, 10000]
replicates: 1000
