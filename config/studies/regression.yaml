title: A Bayesian straight line
description: >
  Odette's regression, on the 31 points that the seed in the text gives. The fixed walk has the
  text's steps. The adaptive one finds its own.
target:
  variables:
    slope: {lower: 0, upper: 10}
    intercept: {}
    sigma: {lower: 0, upper: 30}
  data: regression.csv
  log_density: >
    sum(normal_logpdf(y, slope * x + intercept, sigma))
    + normal_logpdf(intercept, 0, 5)
samplers:
  fixed: {method: random_walk, scale: [0.1, 0.5, 0.3]}
  adaptive: {method: random_walk, adapt: true}
start: {slope: 4, intercept: 2, sigma: 8}
burn_in: 2000
lengths: [2000, 20000]
replicates: 200
tolerance: {slope: 0.005}
