title: Heavy tails
description: >
  Five independent Student's t variables with 3 degrees of freedom. Their squares have no variance,
  so the spread is measured by a logarithm and by the share that lies beyond 3.
target:
  variables: {x: {size: 5}}
  prior: {x: "cauchy(0, 10)"}
  log_density: sum(-2 * log1p(x**2 / 3) - cauchy_logpdf(x, 0, 10))
quantities:
  positive: x[0] > 0
  angle: atan(x[4])
  tails: mean(abs(x) > 3)
  log_spread: mean(log1p(x**2 / 3))
truth: {positive: 0.5, angle: 0, tails: 1 / 3 - sqrt(3) / (2 * pi), log_spread: 2 * log(2) - 1}
exact: false
