# yaml-language-server: $schema=study.schema.json
title: My study

target:
  # The data, written in place. Or name a CSV or JSON file, as in `data: mine.csv`.
  data:
    x: [-4, -3, -2, -1, 0, 1, 2, 3, 4]
    count: [2, 1, 4, 3, 6, 5, 9, 8, 13]
  # Each unknown, with its prior. A normal takes a mean and an sd.
  prior:
    intercept: normal(0, 5)
    slope: normal(0, 1)
  # Each observed column, with its distribution.
  likelihood:
    count: poisson(exp(intercept + slope * x))
  # variables:                     # only for bounds, or a shape such as {size: 3}
  #   slope: {lower: 0}
  # define:                        # named formulas, for use anywhere
  #   rate: exp(intercept + slope * x)

# That is a whole study: `mcmc run` chooses the rest, and prints the posterior.
# Take away a "# " below to choose for yourself.

# quantities:                      # whose means are wanted; by default, each variable
#   slope: slope
#   steep: slope > 0.25
# samplers:
#   nuts: {method: nuts}
#   walk: {method: random_walk, adapt: true, transform: true}
#   slice: {method: slice, width: 1}
# burn_in: 2000
# lengths: [250, 1000, 4000]
# replicates: 256
# tolerance: {slope: 0.001}        # the error wanted; the report says which length reaches it
# sweep:                           # repeats the study over any settings, crossed
#   samplers.slice.width: [0.1, 1, 10]
