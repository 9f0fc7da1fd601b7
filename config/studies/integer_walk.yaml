title: A walk on the integers
description: Odette's π(x) = 2^−|x| / 3, by steps of ±1.
target:
  variables:
    x: {integer: true}
  log_density: -abs(x) * log(2) - log(3)
  normalized: true
quantities:
  square: x**2
samplers:
  walk: {method: random_walk}
start: {x: 0}
burn_in: 200
lengths: [1000, 10000, 100000]
replicates: 512
