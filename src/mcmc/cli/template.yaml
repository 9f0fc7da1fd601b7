# yaml-language-server: $schema=study.schema.json
title: My study

target:
  # The data, written in place. Or name a CSV or JSON file, as in `data: mine.csv`.
  data:
    x: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
    y: [1.3, 1.1, 2.6, 2.2, 3.4, 3.1, 4.5, 4.2, 4.6, 5.9]
  # Each unknown, with its prior. A normal takes a mean and an sd.
  prior:
    intercept: normal(0, 10)
    slope: normal(0, 10)
    sigma: exponential(1)
  # Each observed column, with its distribution.
  likelihood:
    y: normal(intercept + slope * x, sigma)
  # variables:                     # only for a shape or for bounds
  #   effects: {size: 3}
  #   slope: {lower: 0}
  # define:                        # named formulas, for use anywhere
  #   fitted: intercept + slope * x

# That is a whole study: `mcmc run` chooses the rest, and prints the posterior.
# Take away a "# " below to choose for yourself.

# quantities:                      # whose means are wanted; by default, each variable
#   slope: slope
#   steep: slope > 0.5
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
