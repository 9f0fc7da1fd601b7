# yaml-language-server: $schema=study.schema.json
title: My study

target:
  # A name each, with any of: lower, upper, size (for a vector), integer.
  variables:
    x: {lower: 0}
  # The log density, up to a constant. It may use the usual functions, sum(...) over vectors, and
  # NAME_logpdf for normal, uniform, exponential, laplace, gamma, beta, lognormal, cauchy,
  # student_t, bernoulli, binomial and poisson.
  log_density: gamma_logpdf(x, shape, 1)
  constants: {shape: 3}
  # data: mine.csv                 # its columns become vectors
  # python: model.py:log_density   # your own function, in place of the formula

# The expectations to estimate. Leave this out to estimate each variable's mean.
quantities:
  mean: x
  tail: x > 6

# Exact values are computed where they can be: up to three dimensions, or over integers.
# truth: {mean: 3}

# Other methods: direct, rejection, importance, independence, gibbs, tempering, mixture, cycle and
# python.
samplers:
  walk: {method: random_walk, adapt: true}
  slice: {method: slice, width: 3}
  multiplicative:
    method: metropolis_hastings
    proposal:
      x: lognormal(log(x), 1)

# A number, or a distribution that each replicate draws from.
start:
  x: uniform(0, 10)

burn_in: 1000
lengths: [100, 1000, 10000]
replicates: 256

# The root-mean-square error that you want. The report says which length reaches it.
tolerance: {mean: 0.02}

# Repeat the study over any settings, crossed.
# sweep:
#   target.constants.shape: [1, 3, 10]
#   samplers.slice.width: [0.5, 3]
