title: Whole numbers
description: Three independent Poisson counts with mean 4. There is no gradient to follow.
target:
  variables: {x: {size: 3, integer: true, lower: 0}}
  prior: {x: geometric(0.05)}
  log_density: sum(poisson_logpdf(x, 4) - geometric_logpdf(x, 0.05))
quantities:
  first: x[0]
  average: mean(x)
  zeros: mean(x == 0)
  mean_square: mean((x - 4)**2)
truth: {first: 4, average: 4, zeros: exp(-4), mean_square: 4}
exact: false
