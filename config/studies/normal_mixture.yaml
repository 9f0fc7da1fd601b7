title: A lopsided mixture, from far away
description: >
  Odette's 0.4 N(−1, 0.5) + 0.6 N(2, 2), by steps of sd 4 from −10, with nothing dropped.
target:
  variables: [x]
  log_density: logaddexp(log(0.4) + normal_logpdf(x, -1, 0.5), log(0.6) + normal_logpdf(x, 2, 2))
  normalized: true
quantities:
  mean: x
  variance: (x - 0.8)**2
samplers:
  walk: {method: random_walk, scale: 4}
start: {x: -10}
lengths: [100, 1000, 10000, 100000]
replicates: 512
