title: A bound
description: Five independent half-normals. The density is highest at the bound, and zero below it.
target:
  variables: {x: {size: 5, lower: 0}}
  prior: {x: half_normal(5)}
  log_density: sum(-x**2 / 2 - half_normal_logpdf(x, 5))
quantities:
  first: x[0]
  average: mean(x)
  near_bound: mean(x < 0.1)
  mean_square: mean(x**2)
truth:
  first: sqrt(2 / pi)
  average: sqrt(2 / pi)
  near_bound: 2 * normal_cdf(0.1) - 1
  mean_square: 1
exact: false
